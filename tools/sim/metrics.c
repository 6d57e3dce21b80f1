#include "tools/sim/metrics.h"

#include "tools/sim/reachable_area.h"

#include <string.h>

/* A cell within this distance of a wall's surface is never counted as wrong. */
#define TOLERANCE_M 0.10

void metrics_init(struct metrics *metrics, const struct world *world, struct point start)
{
    *metrics = (struct metrics){0};
    reachable_area_find(&world->plan, start, &metrics->reachable);
}

void metrics_free(struct metrics *metrics)
{
    map_free(&metrics->map);
    free(metrics->reachable.is_free);
    free(metrics->weights);
    free(metrics->known);
}

static struct cell map_cell_of(const struct metrics *metrics, struct cell floor)
{
    struct point local = cell_centre(floor, metrics->reachable.resolution_m);
    return cell_at(point_from_frame(metrics->reachable.origin, local), metrics->resolution_m);
}

static void compute_weights(struct metrics *metrics, double resolution_m)
{
    const struct floor_plan *floor = &metrics->reachable;
    struct box used = {0};
    metrics->resolution_m = resolution_m;
    FOR_EACH_CELL (c, floor->box)
        if (floor_plan_is_free(floor, c))
            used = box_union(used, tile_box((struct cell){tile_of(map_cell_of(metrics, c).x),
                                                          tile_of(map_cell_of(metrics, c).y)}));
    free(metrics->weights);
    free(metrics->known);
    metrics->box = used;
    metrics->weights = xcalloc(box_cells(used), sizeof *metrics->weights);
    metrics->known = xcalloc(box_cells(box_tiles(used)), sizeof *metrics->known);
    metrics->total_weight = metrics->known_weight = 0;
    FOR_EACH_CELL (c, floor->box) {
        if (floor_plan_is_free(floor, c)) {
            metrics->weights[box_index(used, map_cell_of(metrics, c))]++;
            metrics->total_weight++;
        }
    }
}

static void recount_tile(struct metrics *metrics, struct cell tile)
{
    struct box tiles = box_tiles(metrics->box), cells = tile_box(tile);
    if (!box_contains(tiles, tile))
        return;
    uint32_t sum = 0, *known = &metrics->known[box_index(tiles, tile)];
    for (struct cell c = {cells.x0, cells.y0}; c.y < cells.y1; c.y++) {
        const int8_t *log_odds = metrics->map.log_odds + box_index(metrics->map.box, c);
        const uint32_t *weights = metrics->weights + box_index(metrics->box, c);
        for (int x = 0; x < TILE_EDGE; x++)
            sum += (log_odds[x] != 0) * weights[x];
    }
    metrics->known_weight += (int64_t)sum - *known;
    *known = sum;
}

void metrics_on_map(struct metrics *metrics, const struct message *message)
{
    const struct map_message *update = &message->map;
    if (!map_apply(&metrics->map, message, NULL))
        return;
    if (update->resolution_m != metrics->resolution_m)
        compute_weights(metrics, update->resolution_m);
    if (update->reset) {
        memset(metrics->known, 0, box_cells(box_tiles(metrics->box)) * sizeof *metrics->known);
        metrics->known_weight = 0;
    }
    for (size_t i = 0; i < update->tile_x.count; i++)
        recount_tile(metrics, (struct cell){(int)update->tile_x.at[i], (int)update->tile_y.at[i]});
}

double metrics_coverage(const struct metrics *metrics)
{
    return metrics->total_weight ? (double)metrics->known_weight / (double)metrics->total_weight
                                 : 0;
}

/* An occupied cell is wrong if nothing solid is near it, and a free cell if no floor is near it. */
static bool is_wrong(const struct world *world, struct point p, int log_odds)
{
    if (log_odds > 0)
        return !world_touches_solid(world, p, TOLERANCE_M);
    return log_odds < 0 && !world_touches_floor(world, p, 0) &&
           !world_touches_floor(world, p, TOLERANCE_M);
}

struct score_message metrics_score(const struct metrics *metrics, const struct world *world)
{
    const struct map *map = &metrics->map;
    double wrong = 0;
    FOR_EACH_CELL (c, map->box)
        wrong += is_wrong(world, cell_centre(c, map->resolution_m), map_log_odds(map, c));
    double wrong_fraction = wrong / max_d((double)map->known_cells, 1);
    double reachable_m2 = (double)metrics->total_weight * square(metrics->reachable.resolution_m);
    return (struct score_message){metrics_coverage(metrics), wrong_fraction, reachable_m2};
}
