/* A pose that was reached step by step, and what is known of its error. */
#pragma once
#include "mapper_d/mat3.h"

/* As far as the pose rests on odometry, for any later calibration it is better by
 * sensitivity * calibration - applied. */
struct pose_error {
    struct matrix covariance, sensitivity;
    struct pose applied;
};

/* Zeroed, it is exactly at the origin. */
struct reckoning {
    struct pose pose;
    struct pose_error error;
};

struct pose_error error_mapped(struct matrix map, struct pose_error error);
/* Adds `share` of `other`. */
void error_add(struct pose_error *error, struct pose_error other, double share);
/* `step` is in the frame of `start`. */
struct reckoning reckoning_extended(struct reckoning start, struct reckoning step);
