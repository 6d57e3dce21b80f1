/* Finds the floor that the lidar saw and the robot could not reach, such as a room behind glass. */
#pragma once
#include "tools/lib/results/run_state.h"

/* Returns a layer over the map's box, which the caller frees. It is true for each free cell that
 * the robot's disc cannot cover from its trajectory, and that is connected to a place that the
 * planner gave up on. Returns NULL if there is no such place.
 * The flags cover `shown`: the final map, plus such floor that the mapper removed from it as
 * unverified. Release that with map_free. */
bool *unreached_floor_find(const struct run_state *run_state, struct map *shown);
