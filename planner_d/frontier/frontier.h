/* Frontiers: unknown cells beside free ones, with room enough that floor may lie behind them.
 * A gap in a wall that is narrower than the robot is no frontier. */
#pragma once
#include "planner_d/context.h"

bool frontier_is_open(const struct situation *situation, struct cell c);

struct frontier_cell {
    struct cell cell;
    struct cell beside; /* the reachable cell from which the search met it */
    double way_m;
};
struct frontier LIST_OF(struct frontier_cell);

/* Replaces `found` with the open cells that the robot can get to, nearest first, as far as
 * `beyond_m` past the nearest. */
void frontier_find(struct situation *situation, double beyond_m, struct frontier *found);

/* The same, as far as the search has gone. */
void frontier_of_reached(struct situation *situation, struct frontier *found);

/* A frontier of so few cells is noise. */
bool frontier_is_speck(const struct situation *situation, size_t cells);
/* A pose on the way to the cell that faces it from close by. */
struct pose frontier_view(const struct situation *situation, const struct frontier_cell *target);

/* Groups cells that touch, corners included: appends to `ends` where each group ends, after
 * reordering the cells. The groups keep the order of their first cells, which stay first. */
void frontier_cluster(struct frontier *frontier, struct indices *ends);

/* Replaces `middles` with those of the frontiers that the robot cannot get to or gave up. */
void frontier_unreachable(struct situation *situation, struct points *middles);
