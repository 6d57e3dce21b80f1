/* What the lidar has taught us about the odometry: its steady errors, and how noisy it is. */
#pragma once
#include "mapper_d/mat3.h"

/* What odometry reports from one scan to the next. */
struct stride {
    struct pose motion;
    double duration_s;
};

struct noise_level {
    double squares, motion; /* fading sums: of squared errors, and of the motion that made them */
};

/* The steady errors, as what is to be added: x, a share of the distance; y, a share of the turn;
 * yaw, radians a second. */
struct calibration {
    struct pose value;
    struct matrix covariance;
};

struct odometry_model {
    struct calibration calibration;
    struct noise_level shift, turn;
    struct stride last;
};

/* What is known before the robot has moved. */
struct calibration calibration_unknown(void);
void odometry_model_init(struct odometry_model *model);
struct pose odometry_corrected(const struct odometry_model *model, struct stride stride);
/* How the corrected motion changes with the calibration. */
struct matrix odometry_sensitivity(struct stride stride);
/* The covariance of the corrected motion. */
struct matrix odometry_noise(const struct odometry_model *model, struct stride stride);
/* The lidar has `measured` the stride, with that covariance. */
void odometry_learn_noise(struct odometry_model *model, struct stride stride, struct pose measured,
                          struct matrix covariance);
