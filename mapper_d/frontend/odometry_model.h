/* The odometry motion model. It corrects three systematic errors, which the pose graph estimates,
 * and learns the level of the random error by comparing odometry with scan matching. */
#pragma once
#include "common/util/stamp.h"
#include "mapper_d/frontend/lidar_calibration.h"

/* The odometry increment from one scan to the next. */
struct odom_delta {
    struct pose motion; /* in the robot frame at the earlier scan */
    double duration_s;
};

/* Corrections for the systematic errors. All three are zero for perfect odometry. */
struct odometry_calibration {
    double distance_scale;  /* a reported distance is multiplied by 1 + distance_scale */
    double turn_scale;      /* a reported turn is multiplied by 1 + turn_scale */
    double gyro_bias_rad_s; /* this is added to the reported turn rate */
};

struct calibration_estimate {
    struct odometry_calibration value;
    struct mat3 covariance; /* rows and columns are in the order of the fields of `value` */
};

/* Two sums in which old terms fade. Their ratio is the variance per metre or radian of motion. */
struct noise_level {
    double squared_errors, motion;
};

struct odometry_model {
    struct calibration_estimate calibration;
    struct lidar_calibration lidar;
    struct noise_level translation, rotation;
    struct odom_delta last_delta;
};

/* Whether odometry repeats one pose over this step. The robot is at rest, or odometry is frozen. */
bool odometry_stands(struct pose step);
/* The estimate of the calibration before the robot has moved. */
struct calibration_estimate odometry_calibration_prior(void);
/* Starts with that prior and the lowest noise level. The model owns no memory. */
void odometry_model_init(struct odometry_model *model);
/* The Jacobian of the corrected motion (x, y, yaw) with respect to the calibration. */
struct mat3 odometry_sensitivity(struct odom_delta delta);
/* Returns sensitivity * calibration: what the calibration adds to a motion with that Jacobian. */
struct pose odometry_correction(struct mat3 sensitivity, struct odometry_calibration calibration);
/* The motion of `delta` with the calibration applied. SLAM tracks the frame of the scans, so a
 * wrong mounting angle of the lidar turns this motion. */
struct pose odometry_corrected(const struct odometry_model *model, struct odom_delta delta);
/* When a scan with this stamp was really measured, on the clock of odometry. */
int64_t odometry_scan_time_ns(const struct odometry_model *model, int64_t stamp_ns);
/* The covariance of the random error of the corrected motion. */
struct mat3 odometry_noise(const struct odometry_model *model, struct odom_delta delta);
/* Updates the noise levels. `measured` is the same motion as `delta`, as the lidar measured it with
 * that covariance. */
void odometry_update_noise(struct odometry_model *model, struct odom_delta delta,
                           struct pose measured, struct mat3 covariance);
