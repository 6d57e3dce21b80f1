/* Takes floor that does not exist out of the final map, and tells the user. Both functions need the
 * grid to be drawn from the optimized graph, and return true if they changed it. */
#pragma once
#include "mapper_d/slam_state.h"

/* Rebuilds the grid without the rooms behind mirrors, and publishes the warning `mirror`. */
bool false_floor_remove_reflections(struct slam_state *state, int64_t stamp_ns,
                                    const struct publisher *out);
/* Removes unverified floor, and publishes `floor_unconfirmed` if much doubtful floor remains. */
bool false_floor_remove_unverified(struct slam_state *state, int64_t stamp_ns,
                                   const struct publisher *out);
