/* A cautious estimate of the unknown space behind a frontier. Unlike the floor prediction it
 * assumes no wall, so it can be used to judge whether the map is complete. */
#pragma once
#include "planner_d/frontier/frontier.h"

/* The area of the unknown region behind a frontier cell. Returns INFINITY unless the region is
 * small and enclosed by known cells. */
double unknown_estimate_enclosed_m2(const struct costmap *costmap, struct cell seed);
