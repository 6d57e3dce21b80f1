/* 3 x 3 matrices over (x, y, yaw): covariances, information matrices and Jacobians. A struct pose
 * serves as the vector. Everything is passed by value. */
#pragma once
#include "common/geometry/geometry.h"

struct mat3 {
    double at[3][3]; /* [row][column] */
};

/* Adds component by component and wraps the yaw. This is not pose composition. */
static inline struct pose pose_plus(struct pose a, struct pose b)
{
    return (struct pose){a.x + b.x, a.y + b.y, wrap_angle(a.yaw + b.yaw)};
}

/* Subtracts component by component and wraps the yaw. */
static inline struct pose pose_minus(struct pose a, struct pose b)
{
    return (struct pose){a.x - b.x, a.y - b.y, wrap_angle(a.yaw - b.yaw)};
}

/* The matrix with these entries on its diagonal. */
struct mat3 mat3_diagonal(double x, double y, double yaw);
/* The covariance of independent errors with these standard deviations. */
struct mat3 mat3_from_sigmas(double sigma_m, double sigma_rad);
/* The covariance of a position error that lies along one axis, `axis_rad` from the x axis. */
struct mat3 mat3_along_axis(double sigma_m, double axis_rad);
/* Rotates x and y by `yaw` radians, and leaves the third component unchanged. */
struct mat3 mat3_rotation(double yaw);
/* The Jacobian of pose composition with respect to the first pose: how a small error in one pose
 * moves a second pose that is rigidly attached to it. `arm` is the second position minus the first,
 * in metres. */
struct mat3 mat3_compose_jacobian(struct point arm);

/* a + b */
struct mat3 mat3_sum(struct mat3 a, struct mat3 b);
/* factor * a */
struct mat3 mat3_scaled(struct mat3 a, double factor);
/* a * b */
struct mat3 mat3_product(struct mat3 a, struct mat3 b);
/* a^T */
struct mat3 mat3_transposed(struct mat3 a);
/* The inverse of a positive definite matrix. Returns zero if the determinant is not positive. */
struct mat3 mat3_inverse(struct mat3 a);
/* First-order propagation of a covariance: jacobian * covariance * jacobian^T. */
struct mat3 mat3_propagate(struct mat3 jacobian, struct mat3 covariance);
/* Inverts an information matrix that may be singular. In a direction with no information, the
 * variance is very large but finite. */
struct mat3 mat3_to_covariance(struct mat3 information);

/* a * v */
struct pose mat3_apply(struct mat3 a, struct pose v);
/* v^T * a * v. If `a` is an information matrix, this is the squared Mahalanobis distance. */
double mat3_quadratic_form(struct mat3 a, struct pose v);
