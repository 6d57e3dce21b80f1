/* Finds a reading that the lidar's driver writes in place of "no return", and sets lidar.range_m
 * just below it. */
#pragma once
#include "tools/replay/calibration/calibration.h"

extern const struct estimator NO_RETURN_MARKER_ESTIMATOR;
