/* Estimates two errors of the lidar by least squares, from the difference between odometry and scan
 * matching. A lidar that is mounted at a wrong angle sees the robot drive slightly sideways. A
 * lidar with late stamps sees each change of the turn rate late. An estimate is used only once it
 * clearly differs from zero, so a correct robot gets no noise from it. */
#pragma once
#include "mapper_d/mat3.h"

/* The sums of a least-squares fit with one unknown, which is moment / weight. */
struct scalar_fit {
    double moment, weight;
};

/* A zeroed struct has no corrections. */
struct lidar_calibration {
    double yaw_rad; /* the lidar is turned this far counter-clockwise of its stated mounting */
    double delay_s; /* a scan was measured this long before its stamp */
    struct scalar_fit yaw_fit, delay_fit;
    double delay_squares;   /* the sum of the squared heading errors that the delay is fitted to */
    double last_turn_rad_s; /* NAN after a step without odometry */
};

/* The motion between two scans, in the frame of the earlier one. */
struct motion_comparison {
    struct pose odometry;   /* with all corrections, including those of this calibration */
    struct pose lidar;      /* as scan matching alone measured it */
    struct mat3 covariance; /* of `lidar` */
    double duration_s;
};

/* Adds one step to both fits, and updates the corrections. */
void lidar_calibration_update(struct lidar_calibration *calibration, struct motion_comparison step);
