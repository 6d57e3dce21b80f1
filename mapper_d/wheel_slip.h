/* Takes odometry that was never driven out of SLAM, the trajectory and the map. It finds the onset
 * of the slip, rolls SLAM back to there, and runs the later scans again with the robot standing. If
 * the scans leave the onset open, the pose graph gets a slip edge, which a later match corrects
 * (backend/slip_closure.h). */
#pragma once
#include "mapper_d/slam_state.h"

/* Call this after the first scan that follows a contact, once the trajectory has that scan's pose.
 * At most `bound_m` of the odometry up to that scan was not driven. */
void wheel_slip_undo(struct slam_state *state, double bound_m, const struct publisher *out);
