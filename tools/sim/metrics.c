#include "tools/sim/metrics.h"

#include "tools/sim/hazards.h"
#include "tools/sim/reachable_area.h"
#include "tools/sim/true_floor.h"

#include <string.h>

/* A cell within this distance of a wall's surface is never counted as wrong. */
#define TOLERANCE_M 0.10

/* An obstacle this near the start waits for the robot to leave, so it cannot bound the floor. */
#define START_CLEARANCE_M 0.15

static void find_reachable(struct metrics *metrics, const struct world *world, uint64_t barriers)
{
    for (size_t i = 0; i < world->obstacles.count; i++)
        if (obstacle_distance(&world->obstacles.at[i], metrics->start) < START_CLEARANCE_M)
            barriers &= ~(UINT64_C(1) << i);
    struct floor_plan floor;
    true_floor_build(world, barriers, &floor);
    reachable_area_find(&floor, metrics->start, &metrics->reachable);
    free(floor.is_free);
    metrics->barriers = barriers;
}

void metrics_init(struct metrics *metrics, const struct world *world, struct point start)
{
    *metrics = (struct metrics){.start = start};
    find_reachable(metrics, world, obstacles_where(world, obstacle_is_permanent));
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
    struct point in_world = point_from_frame(metrics->reachable.origin, local);
    return cell_at(point_from_frame(metrics->frame, in_world), metrics->resolution_m);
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

static void recount_all(struct metrics *metrics)
{
    if (metrics->resolution_m == 0)
        return;
    compute_weights(metrics, metrics->resolution_m);
    struct box tiles = box_tiles(metrics->map.box);
    FOR_EACH_CELL (tile, tiles)
        recount_tile(metrics, tile);
}

void metrics_set_frame(struct metrics *metrics, struct pose frame)
{
    metrics->frame = frame;
    recount_all(metrics);
}

void metrics_set_barriers(struct metrics *metrics, const struct world *world, uint64_t barriers)
{
    if (barriers == metrics->barriers)
        return;
    free(metrics->reachable.is_free);
    find_reachable(metrics, world, barriers);
    recount_all(metrics);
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

double metrics_missed_m2(const struct metrics *metrics, struct point centre, double radius_m)
{
    double weight = 0;
    FOR_EACH_CELL (c, metrics->box)
        if (!map_log_odds(&metrics->map, c) &&
            distance(cell_centre(c, metrics->resolution_m), centre) <= radius_m)
            weight += metrics->weights[box_index(metrics->box, c)];
    return weight * square(metrics->reachable.resolution_m);
}

/* A barrier counts even if it has gone, because the robot could not see it go. */
static bool is_near_solid(const struct metrics *metrics, const struct world *world, struct point p)
{
    for (size_t i = 0; i < world->obstacles.count; i++)
        if (metrics->barriers >> i & 1 &&
            obstacle_distance(&world->obstacles.at[i], p) <= TOLERANCE_M)
            return true;
    return world_touches_solid(world, p, TOLERANCE_M);
}

/* An occupied cell is wrong if nothing solid is near it, and a free cell if no floor is near it. */
static bool is_wrong(const struct metrics *metrics, const struct world *world,
                     const struct floor_plan *floor, struct cell c)
{
    struct point p = point_in_frame(metrics->frame, cell_centre(c, metrics->map.resolution_m));
    int log_odds = map_log_odds(&metrics->map, c);
    if (log_odds > 0)
        return !is_near_solid(metrics, world, p);
    return log_odds < 0 && !plan_touches(floor, p, 0, true) &&
           !plan_touches(floor, p, TOLERANCE_M, true);
}

struct score_message metrics_score(const struct metrics *metrics, const struct world *world)
{
    const struct map *map = &metrics->map;
    struct floor_plan floor;
    true_floor_build(world,
                     metrics->barriers & obstacles_where(world, obstacle_is_permanent) &
                         obstacles_where(world, obstacle_is_opaque),
                     &floor);
    /* Where a mirror closes off real floor, what the map shows there is a reflection. */
    if (hazards_of(world) & HAZARD_BIT(MIRROR))
        true_floor_keep_connected(&floor, metrics->start);
    double wrong = 0;
    FOR_EACH_CELL (c, map->box)
        wrong += is_wrong(metrics, world, &floor, c);
    free(floor.is_free);
    double wrong_fraction = wrong / max_d((double)map->known_cells, 1);
    double reachable_m2 = (double)metrics->total_weight * square(metrics->reachable.resolution_m);
    return (struct score_message){metrics_coverage(metrics), wrong_fraction, reachable_m2};
}
