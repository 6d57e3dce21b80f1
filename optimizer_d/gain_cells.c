#include "optimizer_d/gain_cells.h"

#define BLOCK_M 0.3            /* the edge of a block, which is the paper's cell size */
#define TARGET_DEPTH_M 0.5     /* how far behind the frontier a target point may be */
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

/* Sums the boundariness of the cells, or counts the frontier cells if `frontier_only` is set. */
static struct block_sum sum_block(const struct costmap *costmap, struct box cells,
                                  bool frontier_only)
{
    const struct map *map = &costmap->map;
    struct block_sum sum = {0};
    FOR_EACH_CELL (c, cells) {
        size_t i = box_index(map->box, c);
        double weight =
            frontier_only ? costmap_is_frontier_at(costmap, i) : map->boundariness[i] / 255.0;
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
            sum_block(costmap, cells_of_block(&costmap->map, blocks.at[i]), false);
        /* A frontier is a line, so its cell count scales with the cell size and not with its
         * square. */
        double weight = sum.weight * costmap->map.resolution_m / BLOCK_M;
        if (weight >= MIN_BOUNDARINESS)
            LIST_ADD(boundary, (struct boundary_cell){sum.centre, weight});
    }
    free(blocks.at);
}

static struct cell nearest_frontier_cell(const struct costmap *costmap, struct box cells,
                                         struct point p)
{
    struct cell nearest = {0, 0};
    double nearest_m = INFINITY;
    FOR_EACH_CELL (c, cells) {
        double distance_m = distance(cell_centre(c, costmap->map.resolution_m), p);
        if (distance_m < nearest_m &&
            costmap_is_frontier_at(costmap, box_index(costmap->map.box, c))) {
            nearest_m = distance_m;
            nearest = c;
        }
    }
    return nearest;
}

void gain_cells_behind_frontier(const struct costmap *costmap, const struct poses *path,
                                double radius_m, struct boundary_cells *boundary)
{
    struct cells blocks = {0};
    list_blocks(&costmap->map, path, radius_m, &blocks);
    boundary->count = 0;
    for (size_t i = 0; i < blocks.count; i++) {
        struct box cells = cells_of_block(&costmap->map, blocks.at[i]);
        struct block_sum sum = sum_block(costmap, cells, true);
        double width_m = sum.weight * costmap->map.resolution_m;
        if (width_m > 0) {
            struct cell frontier = nearest_frontier_cell(costmap, cells, sum.centre);
            struct point target = visibility_target(costmap, frontier, TARGET_DEPTH_M);
            LIST_ADD(boundary, (struct boundary_cell){target, width_m});
        }
    }
    free(blocks.at);
}
