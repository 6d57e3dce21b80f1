#include "optimizer_d/gain_cells.h"

#define BLOCK_M 0.3 /* the paper's cell */
#define DEPTH_M 0.5

#define MIN_BOUNDARINESS 0.002

struct block_sum {
    struct point centre;
    double weight;
};

static int block_edge(const struct map *map)
{
    return (int)max_d(round(BLOCK_M / map->resolution_m), 1);
}

static struct box cells_in(const struct map *map, struct cell block)
{
    int edge = block_edge(map);
    return box_overlap(map->box, (struct box){block.x * edge, block.y * edge, (block.x + 1) * edge,
                                              (block.y + 1) * edge});
}

static void list_blocks(const struct map *map, const struct poses *path, double reach_m,
                        struct cells *blocks)
{
    double block_m = block_edge(map) * map->resolution_m;
    int radius = (int)(reach_m / block_m);
    struct box all = {0};
    for (size_t i = 0; i < path->count; i++)
        all = box_union(all, box_around(cell_at(position(path->at[i]), block_m), radius));
    FOR_EACH_CELL (block, all) {
        struct point centre = cell_centre(block, block_m);
        size_t i = 0;
        while (i < path->count &&
               square(centre.x - path->at[i].x) + square(centre.y - path->at[i].y) >
                   square(reach_m))
            i++;
        if (i < path->count)
            LIST_ADD(blocks, block);
    }
}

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

void targets_of_paper(const struct costmap *costmap, const struct poses *path, double reach_m,
                      struct boundary *boundary)
{
    struct cells blocks = {0};
    list_blocks(&costmap->map, path, reach_m, &blocks);
    boundary->count = 0;
    for (size_t i = 0; i < blocks.count; i++) {
        struct block_sum sum = sum_block(costmap, cells_in(&costmap->map, blocks.at[i]), false);
        double weight = sum.weight * costmap->map.resolution_m / BLOCK_M; /* a frontier is a line */
        if (weight >= MIN_BOUNDARINESS)
            LIST_ADD(boundary, (struct boundary_cell){sum.centre, weight});
    }
    free(blocks.at);
}

static struct cell frontier_nearest(const struct costmap *costmap, struct box cells, struct point p)
{
    struct cell nearest = {0, 0};
    double least_m = INFINITY;
    FOR_EACH_CELL (c, cells) {
        double gap_m = distance(cell_centre(c, costmap->map.resolution_m), p);
        if (gap_m < least_m && costmap_is_frontier_at(costmap, box_index(costmap->map.box, c))) {
            least_m = gap_m;
            nearest = c;
        }
    }
    return nearest;
}

void targets_behind_frontier(const struct costmap *costmap, const struct poses *path,
                             double reach_m, struct boundary *boundary)
{
    struct cells blocks = {0};
    list_blocks(&costmap->map, path, reach_m, &blocks);
    boundary->count = 0;
    for (size_t i = 0; i < blocks.count; i++) {
        struct box cells = cells_in(&costmap->map, blocks.at[i]);
        struct block_sum sum = sum_block(costmap, cells, true);
        double width_m = sum.weight * costmap->map.resolution_m;
        if (width_m > 0)
            LIST_ADD(boundary,
                     (struct boundary_cell){
                         visibility_target(costmap, frontier_nearest(costmap, cells, sum.centre),
                                           DEPTH_M),
                         width_m});
    }
    free(blocks.at);
}
