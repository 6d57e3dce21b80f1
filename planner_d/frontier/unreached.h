/* Lists the places that exploration has left: frontiers, and floor that the lidar saw but the robot
 * cannot get to. Each comes with the barrier that is in the way. Points are in the map frame. */
#pragma once
#include "planner_d/reachability.h"

struct unreached_place {
    struct point position;
    enum barrier barrier;     /* BARRIER_NONE for a frontier that visits did not resolve */
    struct crossing crossing; /* not set for BARRIER_WALL */
    bool is_frontier;         /* otherwise it is floor that has been seen */
    bool is_significant;      /* enough floor may be missing for the user to care */
};
struct unreached_places LIST_OF(struct unreached_place);

/* Replaces `places`, which the caller owns. It has at most 256 entries. */
void unreached_find(const struct context *context, const struct reachability *reachability,
                    struct unreached_places *places);

/* Finds the open frontiers that are too large to leave, among the cells that the context's Dijkstra
 * search has settled. Replaces `cells` with their cells. */
void unreached_find_open(struct context *context, struct cells *cells);
