/* A lidar's head takes a while to turn, and the robot moves meanwhile. Both functions put each beam
 * where the robot was when it was measured, in the robot's frame at the scan's stamp. */
#pragma once
#include "common/geometry/odom_history.h"
#include "common/messages/message.h"
#include "mapper_d/frontend/deskewed_scan.h"
#include "mapper_d/frontend/odometry_model.h"

void deskew_by_odometry(struct placed_scan *placed, const struct message *scan,
                        const struct odom_history *history, const struct odometry_model *model);
/* For a robot that has moved evenly, as in `stride`. */
void deskew_evenly(struct placed_scan *placed, const struct message *scan, struct stride stride);
