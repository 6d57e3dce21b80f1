/* De-skewing (motion compensation). The robot moves while the lidar makes one revolution, so each
 * beam must start where the robot was when that beam was measured. Both functions replace the
 * contents of `deskewed`, which is in the robot frame at the scan's stamp. */
#pragma once
#include "common/geometry/odom_history.h"
#include "common/messages/message.h"
#include "mapper_d/frontend/deskewed_scan.h"
#include "mapper_d/frontend/odometry_model.h"

/* Takes the robot's motion from the odometry history, corrected by the model's calibration. */
void deskew_by_odometry(struct deskewed_scan *deskewed, const struct message *scan,
                        const struct odom_history *history, const struct odometry_model *model);
/* Assumes that the robot made the motion `delta` at constant velocity, ending at the scan's
 * stamp. */
void deskew_by_constant_velocity(struct deskewed_scan *deskewed, const struct message *scan,
                                 struct odom_delta delta);
