#include "mapper_d/frontend/pose_covariance.h"

struct pose_error error_mapped(struct matrix map, struct pose_error error)
{
    return (struct pose_error){matrix_mapped(map, error.covariance),
                               matrix_product(map, error.sensitivity),
                               matrix_apply(map, error.applied)};
}

void error_add(struct pose_error *error, struct pose_error other, double share)
{
    error->covariance = matrix_sum(error->covariance, matrix_scaled(other.covariance, share));
    error->sensitivity = matrix_sum(error->sensitivity, matrix_scaled(other.sensitivity, share));
    error->applied = pose_plus(error->applied,
                               matrix_apply(matrix_diagonal(share, share, share), other.applied));
}

struct reckoning reckoning_extended(struct reckoning start, struct reckoning step)
{
    struct pose end = pose_compose(start.pose, step.pose);
    struct point arm = {end.x - start.pose.x, end.y - start.pose.y};
    struct pose_error error = error_mapped(matrix_lever(arm), start.error);
    error_add(&error, error_mapped(matrix_rotation(start.pose.yaw), step.error), 1);
    return (struct reckoning){end, error};
}
