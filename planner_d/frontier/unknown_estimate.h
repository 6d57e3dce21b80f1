/* Heuristic estimates of the unknown space behind a frontier. Points are in the map frame. */
#pragma once
#include "planner_d/frontier/frontier.h"

/* The area of the unknown region behind a frontier cell. Returns INFINITY unless the region is
 * small and enclosed by known cells. */
double unknown_estimate_enclosed_m2(const struct costmap *costmap, struct cell seed);
/* Extends the walls at the two ends of a frontier cluster. If they meet in a corner behind it,
 * returns the distance from the cluster's middle to that corner; otherwise INFINITY. */
double unknown_estimate_corner_m(const struct map *map, const struct frontier_cell *cells,
                                 size_t count);
/* The length of unknown space on the straight line from `a` to `b`. Returns INFINITY if the line
 * crosses an obstacle, or so much free space that it is not a passage through the unknown. */
double unknown_estimate_passage_m(const struct map *map, struct point a, struct point b);
