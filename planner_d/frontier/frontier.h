/* Frontier detection and clustering (Yamauchi 1997). A frontier cell is an unknown cell next to
 * free space, far enough from obstacles for the robot to fit there. So a gap in a wall that is
 * narrower than the robot is not a frontier.
 *
 * These functions use the context's Dijkstra search, which must have been started at the robot.
 * The caller owns the lists that they fill. Points and poses are in the map frame. */
#pragma once
#include "planner_d/context.h"

/* A frontier may lie behind this many free cells that are too near a wall to drive on. */
enum { FRONTIER_MAX_IMPASSABLE_CELLS = 3 };

struct frontier_cell {
    struct cell cell;
    struct cell approach; /* the reachable cell from which the search found it */
    double path_cost_m;   /* from the robot to `approach` */
    uint32_t seed;        /* its index in the floor prediction; set by frontier_predict */
};
struct frontier LIST_OF(struct frontier_cell);

/* Whether the cell is a frontier cell and is not blacklisted. */
bool frontier_is_open(const struct context *context, struct cell c);

/* Replaces `found` with the reachable open frontier cells, nearest first. The search stops once its
 * path cost is `beyond_m` more than that of the nearest; pass INFINITY to find them all. */
void frontier_find(struct context *context, double beyond_m, struct frontier *found);

/* As frontier_find, but examines only the cells that the search has already settled. */
void frontier_find_settled(struct context *context, struct frontier *found);

/* Replaces the context's prediction with one for this frontier, and sets each cell's `seed`. */
void frontier_predict(struct context *context, struct frontier *frontier);

/* Whether a frontier with this many cells is so short that it is probably noise. */
bool frontier_is_below_min_size(const struct context *context, size_t cells);
/* Returns a pose on the path to the frontier cell that faces it from a short distance. */
struct pose frontier_approach_pose(const struct context *context,
                                   const struct frontier_cell *target);

/* Reorders the cells into 8-connected clusters, and appends to `ends` the index just past each
 * cluster. The clusters are in the order of their earliest cells, and each begins with that
 * cell. */
void frontier_cluster(struct frontier *frontier, struct indices *ends);
