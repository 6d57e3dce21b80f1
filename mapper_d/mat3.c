#include "mapper_d/mat3.h"

/* Information that is added before an inversion. It limits the standard deviations to 10 m and
 * about 3 rad. */
#define MIN_POSITION_INFORMATION 0.01
#define MIN_YAW_INFORMATION 0.1

#define FOR_EACH_ENTRY(row, column)                                                                \
    for (int row = 0; row < 3; row++)                                                              \
        for (int column = 0; column < 3; column++)

struct mat3 mat3_diagonal(double x, double y, double yaw)
{
    return (struct mat3){{{x, 0, 0}, {0, y, 0}, {0, 0, yaw}}};
}

struct mat3 mat3_from_sigmas(double sigma_m, double sigma_rad)
{
    return mat3_diagonal(square(sigma_m), square(sigma_m), square(sigma_rad));
}

struct mat3 mat3_rotation(double yaw)
{
    double c = cos(yaw), s = sin(yaw);
    return (struct mat3){{{c, -s, 0}, {s, c, 0}, {0, 0, 1}}};
}

struct mat3 mat3_compose_jacobian(struct point arm)
{
    return (struct mat3){{{1, 0, -arm.y}, {0, 1, arm.x}, {0, 0, 1}}};
}

struct mat3 mat3_sum(struct mat3 a, struct mat3 b)
{
    FOR_EACH_ENTRY(i, j)
    a.at[i][j] += b.at[i][j];
    return a;
}

struct mat3 mat3_scaled(struct mat3 a, double factor)
{
    FOR_EACH_ENTRY(i, j)
    a.at[i][j] *= factor;
    return a;
}

struct mat3 mat3_product(struct mat3 a, struct mat3 b)
{
    struct mat3 product;
    FOR_EACH_ENTRY(i, j)
    product.at[i][j] = a.at[i][0] * b.at[0][j] + a.at[i][1] * b.at[1][j] + a.at[i][2] * b.at[2][j];
    return product;
}

struct mat3 mat3_transposed(struct mat3 a)
{
    struct mat3 transposed;
    FOR_EACH_ENTRY(i, j)
    transposed.at[i][j] = a.at[j][i];
    return transposed;
}

struct mat3 mat3_inverse(struct mat3 a)
{
    struct mat3 adjugate;
    FOR_EACH_ENTRY(i, j)
    adjugate.at[j][i] = a.at[(i + 1) % 3][(j + 1) % 3] * a.at[(i + 2) % 3][(j + 2) % 3] -
                        a.at[(i + 1) % 3][(j + 2) % 3] * a.at[(i + 2) % 3][(j + 1) % 3];
    double determinant = 0;
    for (int j = 0; j < 3; j++)
        determinant += a.at[0][j] * adjugate.at[j][0];
    return mat3_scaled(adjugate, determinant > 0 ? 1 / determinant : 0);
}

struct mat3 mat3_propagate(struct mat3 jacobian, struct mat3 covariance)
{
    return mat3_product(mat3_product(jacobian, covariance), mat3_transposed(jacobian));
}

struct mat3 mat3_to_covariance(struct mat3 information)
{
    struct mat3 minimum =
        mat3_diagonal(MIN_POSITION_INFORMATION, MIN_POSITION_INFORMATION, MIN_YAW_INFORMATION);
    return mat3_inverse(mat3_sum(information, minimum));
}

struct pose mat3_apply(struct mat3 a, struct pose v)
{
    return (struct pose){a.at[0][0] * v.x + a.at[0][1] * v.y + a.at[0][2] * v.yaw,
                         a.at[1][0] * v.x + a.at[1][1] * v.y + a.at[1][2] * v.yaw,
                         a.at[2][0] * v.x + a.at[2][1] * v.y + a.at[2][2] * v.yaw};
}

double mat3_quadratic_form(struct mat3 a, struct pose v)
{
    struct pose av = mat3_apply(a, v);
    return v.x * av.x + v.y * av.y + v.yaw * av.yaw;
}

struct mat3 mat3_along_axis(double sigma_m, double axis_rad)
{
    return mat3_propagate(mat3_rotation(axis_rad), mat3_diagonal(square(sigma_m), 0, 0));
}
