#include "optimizer_d/gain_cells.h"

#include "common/map/floor_prediction.h"

#define BLOCK_M 0.3            /* the edge of a block, which is the paper's cell size */
#define MIN_BOUNDARINESS 0.002 /* a block with less adds almost nothing to the gain */

struct block_sum {
    struct point centre; /* the weighted centroid */
    double weight;
};

static int cells_per_block_edge(const struct map *map)
{
    return (int)max_d(round(BLOCK_M / map->resolution_m), 1);
}

static bool is_near_path(const struct poses *path, struct point p, double radius_m)
{
    for (size_t i = 0; i < path->count; i++)
        if (square(p.x - path->at[i].x) + square(p.y - path->at[i].y) <= square(radius_m))
            return true;
    return false;
}

static struct box cells_of_block(const struct map *map, struct cell block)
{
    int edge = cells_per_block_edge(map);
    return box_intersection(map->box, (struct box){block.x * edge, block.y * edge,
                                                   (block.x + 1) * edge, (block.y + 1) * edge});
}

/* Appends the blocks whose centre is within `radius_m` of a view-point. */
static void list_blocks(const struct map *map, const struct poses *path, double radius_m,
                        struct cells *blocks)
{
    double block_m = cells_per_block_edge(map) * map->resolution_m;
    int radius = (int)(radius_m / block_m);
    struct box all = {0};
    for (size_t i = 0; i < path->count; i++)
        all = box_union(all, box_around(cell_at(position(path->at[i]), block_m), radius));
    FOR_EACH_CELL (block, all)
        if (is_near_path(path, cell_centre(block, block_m), radius_m))
            LIST_ADD(blocks, block);
}

static struct block_sum sum_boundariness(const struct map *map, struct box cells)
{
    struct block_sum sum = {0};
    FOR_EACH_CELL (c, cells) {
        double weight = map->boundariness[box_index(map->box, c)] / 255.0;
        if (weight > 0) {
            sum.weight += weight;
            sum.centre =
                point_lerp(sum.centre, cell_centre(c, map->resolution_m), weight / sum.weight);
        }
    }
    return sum;
}

void gain_cells_from_boundariness(const struct costmap *costmap, const struct poses *path,
                                  double radius_m, struct boundary_cells *boundary)
{
    struct cells blocks = {0};
    list_blocks(&costmap->map, path, radius_m, &blocks);
    boundary->count = 0;
    for (size_t i = 0; i < blocks.count; i++) {
        struct block_sum sum =
            sum_boundariness(&costmap->map, cells_of_block(&costmap->map, blocks.at[i]));
        /* A frontier is a line, so its cell count scales with the cell size and not with its
         * square. */
        double weight = sum.weight * costmap->map.resolution_m / BLOCK_M;
        if (weight >= MIN_BOUNDARINESS)
            LIST_ADD(boundary, (struct boundary_cell){sum.centre, weight});
    }
    free(blocks.at);
}

/* Appends the frontier cells of each block that has any, and to `ends` the index just past them. */
static void list_frontier(const struct costmap *costmap, const struct cells *blocks,
                          struct cells *frontier, size_t *ends)
{
    for (size_t i = 0; i < blocks->count; i++) {
        struct box cells = cells_of_block(&costmap->map, blocks->at[i]);
        FOR_EACH_CELL (c, cells)
            if (costmap_is_frontier_at(costmap, box_index(costmap->map.box, c)))
                LIST_ADD(frontier, c);
        ends[i] = frontier->count;
    }
}

/* The target for the frontier cells [first, end) of one block. It stands for the floor that was
 * predicted from them. */
static struct boundary_cell block_target(const struct costmap *costmap,
                                         const struct floor_prediction *prediction, size_t first,
                                         size_t end)
{
    size_t middle = (first + end) / 2;
    const struct predicted_cell *deepest = &prediction->cells.at[middle];
    if (prediction->regions[middle].bounds == REGION_OPEN)
        return (struct boundary_cell){
            visibility_target(costmap, deepest->cell, OPEN_TARGET_DEPTH_M), .is_open = true};
    for (size_t seed = first; seed < end; seed++)
        deepest = floor_prediction_deeper(prediction, deepest, seed);
    return (struct boundary_cell){cell_centre(deepest->cell, costmap->map.resolution_m),
                                  .depth_m = deepest->depth_m};
}

void gain_cells_from_prediction(const struct costmap *costmap, const struct poses *path,
                                double radius_m, struct boundary_cells *boundary)
{
    struct cells blocks = {0}, frontier = {0};
    struct floor_prediction prediction = {0};
    list_blocks(&costmap->map, path, radius_m, &blocks);
    size_t *ends = xcalloc(blocks.count, sizeof *ends);
    list_frontier(costmap, &blocks, &frontier, ends);
    floor_prediction_compute(&prediction, costmap, &frontier);
    boundary->count = 0;
    for (size_t i = 0, first = 0; i < blocks.count; first = ends[i++])
        if (first < ends[i] && !floor_prediction_is_speck(prediction.regions[first]))
            LIST_ADD(boundary, block_target(costmap, &prediction, first, ends[i]));
    floor_prediction_free(&prediction);
    free(ends);
    free(blocks.at);
    free(frontier.at);
}
