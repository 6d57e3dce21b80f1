#include "mapper_d/frontend/pose_covariance.h"

struct pose_error pose_error_propagate(struct mat3 jacobian, struct pose_error error)
{
    return (struct pose_error){mat3_propagate(jacobian, error.covariance),
                               mat3_product(jacobian, error.sensitivity),
                               mat3_apply(jacobian, error.applied)};
}

void pose_error_add(struct pose_error *error, struct pose_error other, double fraction)
{
    error->covariance = mat3_sum(error->covariance, mat3_scaled(other.covariance, fraction));
    error->sensitivity = mat3_sum(error->sensitivity, mat3_scaled(other.sensitivity, fraction));
    error->applied = pose_plus(
        error->applied, mat3_apply(mat3_diagonal(fraction, fraction, fraction), other.applied));
}

struct uncertain_pose uncertain_pose_compose(struct uncertain_pose start,
                                             struct uncertain_pose step)
{
    struct pose end = pose_compose(start.pose, step.pose);
    struct point arm = {end.x - start.pose.x, end.y - start.pose.y};
    struct pose_error error = pose_error_propagate(mat3_compose_jacobian(arm), start.error);
    pose_error_add(&error, pose_error_propagate(mat3_rotation(start.pose.yaw), step.error), 1);
    return (struct uncertain_pose){end, error};
}
