/* Poses with covariance, and the first-order propagation of their errors when they are composed.
 * See Smith, Self and Cheeseman, "Estimating Uncertain Spatial Relationships in Robotics", 1990. */
#pragma once
#include "mapper_d/mat3.h"

/* The error of a pose. If the pose depends on odometry, then a later calibration of odometry
 * improves it by sensitivity * calibration - applied. */
struct pose_error {
    struct mat3 covariance;  /* of the random error */
    struct mat3 sensitivity; /* the Jacobian of the pose with respect to the calibration */
    struct pose applied;     /* the correction that the pose already includes */
};

/* A zeroed struct is the origin, with no uncertainty. */
struct uncertain_pose {
    struct pose pose;
    struct pose_error error;
};

/* The error of a function of the pose, given the Jacobian of that function. */
struct pose_error pose_error_propagate(struct mat3 jacobian, struct pose_error error);
/* Adds `fraction` times each part of `other` to `error`. The fraction may be negative. */
void pose_error_add(struct pose_error *error, struct pose_error other, double fraction);
/* Composes two poses whose errors are independent. `step` is in the frame of `start`. */
struct uncertain_pose uncertain_pose_compose(struct uncertain_pose start,
                                             struct uncertain_pose step);
