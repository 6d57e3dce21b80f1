#include "common/map/inflation.h"

#include <string.h>

enum { BLOCK_CELLS = 8 };

void inflation_free(struct inflation_layer *layer)
{
    free(layer->cost);
    free(layer->is_virtual);
    free(layer->kernel);
}

static void make_kernel(struct inflation_layer *layer, double resolution_m)
{
    double radius_cells = layer->radius_m / resolution_m;
    layer->kernel_radius = (int)radius_cells;
    struct box box = box_around((struct cell){0, 0}, layer->kernel_radius);
    layer->kernel = xrealloc(layer->kernel, box_cells(box), 1);
    FOR_EACH_CELL (c, box) {
        double fraction = max_d(0, 1 - hypot(c.x, c.y) / radius_cells);
        layer->kernel[box_index(box, c)] = (uint8_t)lround(LETHAL_COST * fraction);
    }
}

void inflation_reset(struct inflation_layer *layer, const struct map *map)
{
    free(layer->cost);
    free(layer->is_virtual);
    layer->cost = xcalloc(box_cells(map->box), 1);
    layer->is_virtual = xcalloc(box_cells(map->box), 1);
    if (!box_is_empty(map->box))
        make_kernel(layer, map->resolution_m);
}

static bool is_obstacle(const struct inflation_layer *layer, const struct map *map, size_t index)
{
    return map->log_odds[index] > 0 || layer->is_virtual[index];
}

/* Compilers turn this loop of a fixed length into one vector instruction. */
static inline void raise_block(uint8_t *restrict costs, const uint8_t *restrict kernel)
{
    for (size_t x = 0; x < BLOCK_CELLS; x++)
        costs[x] = kernel[x] > costs[x] ? kernel[x] : costs[x];
}

static inline void raise_row(uint8_t *restrict costs, const uint8_t *restrict kernel, size_t width)
{
    if (width < BLOCK_CELLS) {
        for (size_t x = 0; x < width; x++)
            costs[x] = kernel[x] > costs[x] ? kernel[x] : costs[x];
        return;
    }
    for (size_t x = 0; x + BLOCK_CELLS < width; x += BLOCK_CELLS)
        raise_block(costs + x, kernel + x);
    /* The last block may overlap the one before it, which does no harm. */
    raise_block(costs + width - BLOCK_CELLS, kernel + width - BLOCK_CELLS);
}

/* Raises the costs around one obstacle to those of the kernel, but only inside `within`. */
static void inflate_cell(struct inflation_layer *layer, const struct map *map, struct cell obstacle,
                         struct box within)
{
    struct box kernel_box = box_around(obstacle, layer->kernel_radius);
    struct box affected = box_intersection(kernel_box, within);
    struct box box = map->box;
    uint8_t *cost = layer->cost;
    const uint8_t *kernel = layer->kernel;
    for (struct cell c = {affected.x0, affected.y0}; c.y < affected.y1; c.y++)
        raise_row(cost + box_index(box, c), kernel + box_index(kernel_box, c), box_width(affected));
}

void inflation_add_all(struct inflation_layer *layer, const struct map *map)
{
    for (size_t i = 0, count = box_cells(map->box); i < count; i++)
        if (is_obstacle(layer, map, i))
            inflate_cell(layer, map, box_cell(map->box, i), map->box);
}

void inflation_recompute(struct inflation_layer *layer, const struct map *map, struct box changed)
{
    struct box affected = box_intersection(box_expanded(changed, layer->kernel_radius), map->box);
    struct box sources = box_intersection(box_expanded(affected, layer->kernel_radius), map->box);
    for (struct cell c = {affected.x0, affected.y0}; c.y < affected.y1; c.y++)
        memset(layer->cost + box_index(map->box, c), 0, box_width(affected));
    FOR_EACH_CELL (c, sources)
        if (is_obstacle(layer, map, box_index(map->box, c)))
            inflate_cell(layer, map, c, affected);
}

/* Whether the tile's lethal cells differ from its occupied cells. The inner loop is vectorised. */
static bool is_outdated(const struct inflation_layer *layer, const struct map *map, struct box tile)
{
    uint8_t differs = 0;
    for (struct cell c = {tile.x0, tile.y0}; c.y < tile.y1; c.y++) {
        const int8_t *log_odds = map->log_odds + box_index(map->box, c);
        const uint8_t *cost = layer->cost + box_index(map->box, c);
        for (size_t x = 0; x < TILE_EDGE; x++)
            differs |= (log_odds[x] > 0) != (cost[x] == LETHAL_COST);
    }
    return differs;
}

void inflation_update_tile(struct inflation_layer *layer, const struct map *map, struct box tile)
{
    if (!is_outdated(layer, map, tile))
        return;
    struct box cleared = {0};
    FOR_EACH_CELL (c, tile) {
        size_t i = box_index(map->box, c);
        bool is_occupied = map->log_odds[i] > 0;
        bool was_obstacle = layer->cost[i] == LETHAL_COST;
        if (is_occupied && !was_obstacle)
            inflate_cell(layer, map, c, map->box);
        else if (was_obstacle && !is_obstacle(layer, map, i))
            cleared = box_union(cleared, box_around(c, 0));
    }
    if (!box_is_empty(cleared))
        inflation_recompute(layer, map, cleared);
}
