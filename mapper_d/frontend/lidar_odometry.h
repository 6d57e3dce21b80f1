/* De-skewing without odometry. A turn that begins or ends during a scan stretches it by tens of
 * degrees, and the last motion does not tell by how much. So the turn is searched for: the right
 * one makes the scan match best. */
#pragma once
#include "mapper_d/frontend/deskew.h"
#include "mapper_d/frontend/local_slam.h"

/* Replaces `deskewed` and `surfels` with those of `scan`, and returns the robot's motion since the
 * last one. `velocity` has the time since then, and the motion that de-skewed the last scan, which
 * is replaced by the one for this scan. Beams whose direction stays in doubt are marked as faulty
 * in `deskewed`. */
struct pose lidar_odometry_deskew(struct deskewed_scan *deskewed, struct surfels *surfels,
                                  const struct message *scan, struct odom_delta *velocity,
                                  const struct local_slam *frontend);
