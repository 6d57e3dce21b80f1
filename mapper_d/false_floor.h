/* Takes floor that does not exist out of the final map, and tells the user. The last two functions
 * need the grid to be drawn from the optimized graph. */
#pragma once
#include "mapper_d/slam_state.h"

/* Call this when the robot has touched something at `robot`. If that is a mirror, its reflection is
 * taken out now, so that real floor which the reflection covers is still explored. */
void false_floor_check_contact(struct slam_state *state, struct point robot);

/* Rebuilds the grid without the rooms behind mirrors, and publishes the warning `mirror`.
 * Returns true if there were any. */
bool false_floor_remove_reflections(struct slam_state *state, int64_t stamp_ns,
                                    const struct publisher *out);
/* Removes unverified floor, and cleans the outline. If the robot `explored`, and so should have
 * visited all floor, it publishes `floor_unconfirmed` when much of that floor may be real. */
void false_floor_remove_unverified(struct slam_state *state, bool explored, int64_t stamp_ns,
                                   const struct publisher *out);
