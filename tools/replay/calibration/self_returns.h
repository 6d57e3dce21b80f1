/* Finds returns that travel with the robot, such as its own posts or the legs of someone who
 * pushes it, and hides them with lidar.mask or lidar.range_min_m. */
#pragma once
#include "tools/replay/calibration/calibration.h"

extern const struct estimator SELF_RETURNS_ESTIMATOR;
