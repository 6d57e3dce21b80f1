/* 3 x 3 matrices over (x, y, yaw): covariances, information and Jacobians. A pose is the vector. */
#pragma once
#include "common/geometry/geometry.h"

struct matrix {
    double at[3][3];
};

static inline struct pose pose_plus(struct pose a, struct pose b)
{
    return (struct pose){a.x + b.x, a.y + b.y, wrap_angle(a.yaw + b.yaw)};
}

static inline struct pose pose_minus(struct pose a, struct pose b)
{
    return (struct pose){a.x - b.x, a.y - b.y, wrap_angle(a.yaw - b.yaw)};
}

struct matrix matrix_diagonal(double x, double y, double yaw);
/* The covariance of independent errors with these standard deviations. */
struct matrix matrix_of_errors(double error_m, double error_rad);
struct matrix matrix_rotation(double yaw);
/* How a small error in a pose shows in a second one that is fixed to it, `arm` away. */
struct matrix matrix_lever(struct point arm);

struct matrix matrix_sum(struct matrix a, struct matrix b);
struct matrix matrix_scaled(struct matrix a, double factor);
struct matrix matrix_product(struct matrix a, struct matrix b);
struct matrix matrix_transposed(struct matrix a);
/* `a` must be positive definite. */
struct matrix matrix_inverse(struct matrix a);
/* map * covariance * map^T */
struct matrix matrix_mapped(struct matrix map, struct matrix covariance);
/* The covariance for information that may say nothing in some direction: vast there, but finite. */
struct matrix matrix_covariance(struct matrix information);

struct pose matrix_apply(struct matrix a, struct pose v);
/* v^T * a * v */
double matrix_form(struct matrix a, struct pose v);
