#include "tools/sim/metrics.h"

#include "tools/sim/reachable_area.h"

#include <string.h>

/* A cell within this distance of a wall's surface is never counted as wrong. */
#define TOLERANCE_M 0.10

void judge_init(struct judge *judge, const struct world *world, struct point start)
{
    *judge = (struct judge){0};
    reachable_area_find(&world->plan, start, &judge->reachable);
}

void judge_free(struct judge *judge)
{
    map_free(&judge->map);
    free(judge->reachable.is_free);
    free(judge->weights);
    free(judge->known);
}

static struct cell map_cell_of(const struct judge *judge, struct cell floor)
{
    struct point local = cell_centre(floor, judge->reachable.resolution_m);
    return cell_at(point_from_frame(judge->reachable.origin, local), judge->resolution_m);
}

static void compute_weights(struct judge *judge, double resolution_m)
{
    const struct floor_plan *floor = &judge->reachable;
    struct box used = {0};
    judge->resolution_m = resolution_m;
    FOR_EACH_CELL (c, floor->box)
        if (floor_plan_is_free(floor, c))
            used = box_union(used, tile_box((struct cell){tile_of(map_cell_of(judge, c).x),
                                                          tile_of(map_cell_of(judge, c).y)}));
    free(judge->weights);
    free(judge->known);
    judge->box = used;
    judge->weights = xcalloc(box_cells(used), sizeof *judge->weights);
    judge->known = xcalloc(box_cells(box_tiles(used)), sizeof *judge->known);
    judge->total_weight = judge->known_weight = 0;
    FOR_EACH_CELL (c, floor->box) {
        if (floor_plan_is_free(floor, c)) {
            judge->weights[box_index(used, map_cell_of(judge, c))]++;
            judge->total_weight++;
        }
    }
}

static void recount_tile(struct judge *judge, struct cell tile)
{
    struct box tiles = box_tiles(judge->box), cells = tile_box(tile);
    if (!box_has(tiles, tile))
        return;
    uint32_t sum = 0, *known = &judge->known[box_index(tiles, tile)];
    for (struct cell c = {cells.x0, cells.y0}; c.y < cells.y1; c.y++) {
        const int8_t *log_odds = judge->map.log_odds + box_index(judge->map.box, c);
        const uint32_t *weights = judge->weights + box_index(judge->box, c);
        for (int x = 0; x < TILE_EDGE; x++)
            sum += (log_odds[x] != 0) * weights[x];
    }
    judge->known_weight += (int64_t)sum - *known;
    *known = sum;
}

void judge_take_map(struct judge *judge, const struct message *message)
{
    const struct map_message *update = &message->map;
    if (!map_apply(&judge->map, message, NULL))
        return;
    if (update->resolution_m != judge->resolution_m)
        compute_weights(judge, update->resolution_m);
    if (update->reset) {
        memset(judge->known, 0, box_cells(box_tiles(judge->box)) * sizeof *judge->known);
        judge->known_weight = 0;
    }
    for (size_t i = 0; i < update->tile_x.count; i++)
        recount_tile(judge, (struct cell){(int)update->tile_x.at[i], (int)update->tile_y.at[i]});
}

double metrics_coverage(const struct judge *judge)
{
    return judge->total_weight ? (double)judge->known_weight / (double)judge->total_weight : 0;
}

/* An occupied cell is wrong if nothing solid is near it, and a free cell if no floor is near it. */
static bool is_wrong(const struct world *world, struct point p, int log_odds)
{
    if (log_odds > 0)
        return !world_touches_solid(world, p, TOLERANCE_M);
    return log_odds < 0 && !world_touches_floor(world, p, 0) &&
           !world_touches_floor(world, p, TOLERANCE_M);
}

struct score_message judge_score(const struct judge *judge, const struct world *world)
{
    const struct map *map = &judge->map;
    double wrong = 0;
    FOR_EACH_CELL (c, map->box)
        wrong += is_wrong(world, cell_centre(c, map->resolution_m), map_log_odds(map, c));
    double wrong_fraction = wrong / max_d((double)map->known_cells, 1);
    double reachable_m2 = (double)judge->total_weight * square(judge->reachable.resolution_m);
    return (struct score_message){metrics_coverage(judge), wrong_fraction, reachable_m2};
}
