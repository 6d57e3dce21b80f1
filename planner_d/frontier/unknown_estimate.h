/* Guesses at what lies behind a frontier. */
#pragma once
#include "planner_d/frontier/frontier.h"

/* The area of the unknown behind a frontier cell if known cells enclose it, or else INFINITY. */
double hidden_pocket_m2(const struct costmap *costmap, struct cell seed);
/* If the walls at a frontier's two ends head for a corner behind it: how far that lies from the
 * frontier. Otherwise INFINITY. */
double hidden_corner_m(const struct map *map, const struct frontier_cell *cells, size_t count);
/* The metres of unknown on the straight line between two frontiers. INFINITY if a wall is on it,
 * or so much floor that it is no way through the unknown. */
double hidden_between_m(const struct map *map, struct point a, struct point b);
