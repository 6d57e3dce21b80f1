/* Checks that two scans agree with the odometry between them. A search over all mounting angles
 * finds a lidar that is mounted rotated or upside down. */
#pragma once
#include "common/geometry/geometry.h"

/* The hypothesis that fits the scans best. */
struct odom_scan_result {
    double score;     /* from 0 (no points match) to 1 (all match exactly) */
    double yaw_deg;   /* the correction to add to lidar.yaw_deg */
    bool mirrored;    /* the scans show a rotation opposite to that of the odometry */
    bool stood_still; /* the scans show no motion */
};

/* Each scan is in metres, centred on the lidar. `motion` is the lidar's later pose relative to its
 * earlier pose, by odometry. It should include both a translation and a rotation. */
struct odom_scan_result odom_scan_check(const struct points *before, const struct points *after,
                                        struct pose motion);
