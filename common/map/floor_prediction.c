#include "common/map/floor_prediction.h"

#include "common/map/wall_continuation.h"

/* The flood goes this far behind the frontier. */
#define MAX_DEPTH_M 2.0
/* In an open region, the chance of floor falls by a factor of e over this depth. */
#define CHANCE_DECAY_M 3.0

struct flood {
    const struct costmap *costmap;
    struct floor_prediction *prediction;
    /* Frontier cells whose floods have met form a set (union-find). Until the end, only the root of
     * a set has the right entry in prediction->regions. */
    uint32_t *parents;
    struct box box;
    uint32_t *marks; /* for each cell of the box: UNVISITED, WALL, or FLOODED + its seed */
};
enum { UNVISITED, WALL, FLOODED };

static uint32_t root_of(const struct flood *flood, uint32_t seed)
{
    while (flood->parents[seed] != seed)
        seed = flood->parents[seed] = flood->parents[flood->parents[seed]];
    return seed;
}

static void widen(struct predicted_region *region, enum region_bounds bounds)
{
    region->bounds = bounds > region->bounds ? bounds : region->bounds;
}

static void merge(const struct flood *flood, uint32_t into, uint32_t from)
{
    struct predicted_region *regions = flood->prediction->regions;
    if (into == from)
        return;
    flood->parents[from] = into;
    widen(&regions[into], regions[from].bounds);
    regions[into].area_m2 += regions[from].area_m2;
}

/* The flood keeps away from the known walls, or it would leak through every small hole in them. */
static bool may_be_floor(const struct costmap *costmap, struct cell c)
{
    return !map_log_odds(&costmap->map, c) &&
           costmap_clearance(costmap, c) >= costmap->min_clearance_m / 2 &&
           (!costmap->true_floor || map_log_odds(costmap->true_floor, c) < 0);
}

static void add_cell(struct flood *flood, struct cell c, uint32_t seed, float depth_m)
{
    struct floor_prediction *prediction = flood->prediction;
    flood->marks[box_index(flood->box, c)] = FLOODED + seed;
    prediction->regions[root_of(flood, seed)].area_m2 += square(flood->costmap->map.resolution_m);
    LIST_ADD(&prediction->cells, (struct predicted_cell){c, seed, depth_m, 1});
    if (depth_m >= prediction->cells.at[prediction->deepest[seed]].depth_m)
        prediction->deepest[seed] = (uint32_t)prediction->cells.count - 1;
}

static void visit(struct flood *flood, struct cell c, uint32_t seed)
{
    uint32_t mark = flood->marks[box_index(flood->box, c)];
    if (mark == FLOODED + seed || (mark < FLOODED && !may_be_floor(flood->costmap, c)))
        return;
    uint32_t root = root_of(flood, seed);
    if (mark >= FLOODED) {
        merge(flood, root, root_of(flood, mark - FLOODED));
        return;
    }
    struct cell from = flood->prediction->cells.at[seed].cell;
    double depth_m =
        sqrt(square(c.x - from.x) + square(c.y - from.y)) * flood->costmap->map.resolution_m;
    if (mark == WALL || depth_m > MAX_DEPTH_M)
        widen(&flood->prediction->regions[root], mark == WALL ? REGION_CONTINUED : REGION_OPEN);
    else
        add_cell(flood, c, seed, (float)depth_m);
}

static void start_flood(struct flood *flood, const struct cells *frontier)
{
    int reach = (int)(MAX_DEPTH_M / flood->costmap->map.resolution_m) + 2;
    for (size_t i = 0; i < frontier->count; i++)
        flood->box = box_union(flood->box, box_around(frontier->at[i], reach));
    flood->marks = xcalloc(box_cells(flood->box), sizeof *flood->marks);
    flood->parents = xcalloc(frontier->count, sizeof *flood->parents);
    struct cells walls = {0};
    if (!flood->costmap->true_floor)
        wall_continuation_find(flood->costmap, frontier, &walls);
    for (size_t i = 0; i < walls.count; i++)
        if (box_contains(flood->box, walls.at[i]))
            flood->marks[box_index(flood->box, walls.at[i])] = WALL;
    free(walls.at);
    for (uint32_t seed = 0; seed < frontier->count; seed++) {
        flood->parents[seed] = flood->prediction->deepest[seed] = seed;
        add_cell(flood, frontier->at[seed], seed, 0);
    }
}

/* The flood takes no diagonal step, because that could cross a wall. But frontier cells that touch
 * at a corner are one frontier, and must share their region. */
static void join_diagonal_seeds(const struct flood *flood, const struct cells *frontier)
{
    for (uint32_t seed = 0; seed < frontier->count; seed++) {
        for (int side = -1; side <= 1; side += 2) {
            struct cell c = {frontier->at[seed].x + side, frontier->at[seed].y + 1};
            uint32_t mark = flood->marks[box_index(flood->box, c)];
            if (mark >= FLOODED)
                merge(flood, root_of(flood, seed), root_of(flood, mark - FLOODED));
        }
    }
}

void floor_prediction_compute(struct floor_prediction *prediction, const struct costmap *costmap,
                              const struct cells *frontier)
{
    struct flood flood = {costmap, prediction};
    prediction->regions = xcalloc(frontier->count, sizeof *prediction->regions);
    prediction->deepest = xcalloc(frontier->count, sizeof *prediction->deepest);
    start_flood(&flood, frontier);
    join_diagonal_seeds(&flood, frontier);
    for (size_t i = 0; i < prediction->cells.count; i++) {
        struct predicted_cell from = prediction->cells.at[i];
        visit(&flood, (struct cell){from.cell.x + 1, from.cell.y}, from.seed);
        visit(&flood, (struct cell){from.cell.x - 1, from.cell.y}, from.seed);
        visit(&flood, (struct cell){from.cell.x, from.cell.y + 1}, from.seed);
        visit(&flood, (struct cell){from.cell.x, from.cell.y - 1}, from.seed);
    }
    for (uint32_t seed = 0; seed < frontier->count; seed++)
        prediction->regions[seed] = prediction->regions[root_of(&flood, seed)];
    for (size_t i = 0; !costmap->true_floor && i < prediction->cells.count; i++) {
        struct predicted_cell *cell = &prediction->cells.at[i];
        if (prediction->regions[cell->seed].bounds == REGION_OPEN)
            cell->chance = expf(-cell->depth_m / (float)CHANCE_DECAY_M);
    }
    free(flood.parents);
    free(flood.marks);
}

void floor_prediction_free(struct floor_prediction *prediction)
{
    free(prediction->cells.at);
    free(prediction->regions);
    free(prediction->deepest);
    *prediction = (struct floor_prediction){0};
}
