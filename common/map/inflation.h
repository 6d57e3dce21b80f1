/* Obstacle inflation: gives each cell a cost that falls linearly with its distance from the nearest
 * obstacle, so that a planner can treat the robot as a point. It plays the part of Nav2's inflation
 * layer. Only the cells near a change of the map are recomputed. */
#pragma once
#include "common/map/map.h"

/* The cost of a cell that is itself an obstacle. */
enum { LETHAL_COST = 255 };

/* Zero it and set radius_m; release it with inflation_free. Both grids cover the map's box. */
struct inflation_layer {
    double radius_m;     /* the inflation radius */
    uint8_t *cost;       /* LETHAL_COST on an obstacle, 0 at radius_m from it and beyond */
    uint8_t *is_virtual; /* 1 for an obstacle that is not in the map; set by the caller */
    uint8_t *kernel;     /* the costs around a single obstacle */
    int kernel_radius;   /* in cells */
};

/* Frees the grids and the kernel, but not the struct. */
void inflation_free(struct inflation_layer *layer);
/* Fits the layer to the map's box and resolution, with zero costs and no virtual obstacles. */
void inflation_reset(struct inflation_layer *layer, const struct map *map);
/* Inflates every obstacle. Call it after inflation_reset. */
void inflation_add_all(struct inflation_layer *layer, const struct map *map);
/* Recomputes every cost that depends on the cells in `changed`. */
void inflation_recompute(struct inflation_layer *layer, const struct map *map, struct box changed);
/* Updates the costs after one tile of the map has changed. `tile` is its box of cells. This is
 * faster than inflation_recompute, because it handles only obstacles that appeared or vanished. */
void inflation_update_tile(struct inflation_layer *layer, const struct map *map, struct box tile);

/* The highest cost that a cell with this much clearance may have. */
static inline int inflation_max_cost(const struct inflation_layer *layer, double clearance_m)
{
    return (int)(LETHAL_COST * (1 - clearance_m / layer->radius_m));
}
