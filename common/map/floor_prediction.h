/* Predicts the floor behind the frontier. It floods the unknown cells from the frontier, and stops
 * at known cells and at the continuations of walls. That closes the corners of rooms.
 *
 * The prediction only guides the robot. It is never saved as map, and no route crosses it.
 * It never decides that a wall has no door: the robot looks at every continued wall. */
#pragma once
#include "common/map/costmap.h"

/* An open region is observed at a point this far behind its frontier. */
#define OPEN_TARGET_DEPTH_M 0.5
#define MAX_SPECK_M2 0.06 /* about the robot's footprint */

struct predicted_cell {
    struct cell cell;
    uint32_t seed; /* the index of the frontier cell from which the flood came */
    float depth_m; /* the distance from that cell */
    float chance;  /* that this cell is floor */
};

/* What limits a connected piece of predicted floor. The later value holds if several do. */
enum region_bounds {
    REGION_ENCLOSED,  /* known cells only, so it can hide nothing but itself */
    REGION_CONTINUED, /* the continuation of a wall, which may have a door in it */
    REGION_OPEN,      /* nothing, within the depth of the prediction */
};

struct predicted_region {
    enum region_bounds bounds;
    double area_m2;
};

/* Zeroed, it is empty; release it with floor_prediction_free. */
struct floor_prediction {
    struct LIST_OF(struct predicted_cell) cells; /* the frontier cells come first, in their order */
    struct predicted_region *regions;            /* for each frontier cell, the one that it is in */
    uint32_t *deepest; /* for each frontier cell, the index of the deepest cell that it flooded */
};

/* Fills an empty prediction for the floor behind the given unknown cells. */
void floor_prediction_compute(struct floor_prediction *prediction, const struct costmap *costmap,
                              const struct cells *frontier);
/* Frees what the prediction holds, and leaves it empty. */
void floor_prediction_free(struct floor_prediction *prediction);

/* Returns the deepest cell that was flooded from `seed`, or `other` if that is at least as deep. */
static inline const struct predicted_cell *
floor_prediction_deeper(const struct floor_prediction *prediction,
                        const struct predicted_cell *other, size_t seed)
{
    const struct predicted_cell *cell = &prediction->cells.at[prediction->deepest[seed]];
    return cell->depth_m > other->depth_m ? cell : other;
}

/* Whether the region is too small to be worth a look. */
static inline bool floor_prediction_is_speck(struct predicted_region region)
{
    return region.bounds == REGION_ENCLOSED && region.area_m2 < MAX_SPECK_M2;
}
