/* Finds the flaws that show when the robot moves: reversed beam times, a lag between scans and
 * odometry, a wrong mounting of the lidar, and mirrored scans. */
#pragma once
#include "tools/replay/calibration/calibration.h"

extern const struct estimator MOTION_ESTIMATOR;
