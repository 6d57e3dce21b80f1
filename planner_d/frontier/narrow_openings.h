/* Seen from 3 m away, walls are so thick in the map that a gap of 0.45 m can look too narrow for
 * the robot. The unknown space at or behind such a gap counts as a frontier until the robot has
 * seen the gap from close by. */
#pragma once
#include "planner_d/frontier/frontier.h"

/* Appends those cells to `frontier`, which holds the result of frontier_find_settled. Returns true
 * if the robot could reach some opening after costmap_allow_tight. */
bool narrow_openings_add(const struct context *context, struct frontier *frontier);
