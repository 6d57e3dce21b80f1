#include "mapper_d/mat3.h"

#define FOR_EACH_ENTRY(row, column)                                                                \
    for (int row = 0; row < 3; row++)                                                              \
        for (int column = 0; column < 3; column++)

struct matrix matrix_diagonal(double x, double y, double yaw)
{
    return (struct matrix){{{x, 0, 0}, {0, y, 0}, {0, 0, yaw}}};
}

struct matrix matrix_of_errors(double error_m, double error_rad)
{
    return matrix_diagonal(square(error_m), square(error_m), square(error_rad));
}

struct matrix matrix_rotation(double yaw)
{
    double c = cos(yaw), s = sin(yaw);
    return (struct matrix){{{c, -s, 0}, {s, c, 0}, {0, 0, 1}}};
}

struct matrix matrix_lever(struct point arm)
{
    return (struct matrix){{{1, 0, -arm.y}, {0, 1, arm.x}, {0, 0, 1}}};
}

struct matrix matrix_sum(struct matrix a, struct matrix b)
{
    FOR_EACH_ENTRY(i, j)
    a.at[i][j] += b.at[i][j];
    return a;
}

struct matrix matrix_scaled(struct matrix a, double factor)
{
    FOR_EACH_ENTRY(i, j)
    a.at[i][j] *= factor;
    return a;
}

struct matrix matrix_product(struct matrix a, struct matrix b)
{
    struct matrix product;
    FOR_EACH_ENTRY(i, j)
    product.at[i][j] = a.at[i][0] * b.at[0][j] + a.at[i][1] * b.at[1][j] + a.at[i][2] * b.at[2][j];
    return product;
}

struct matrix matrix_transposed(struct matrix a)
{
    struct matrix transposed;
    FOR_EACH_ENTRY(i, j)
    transposed.at[i][j] = a.at[j][i];
    return transposed;
}

struct matrix matrix_inverse(struct matrix a)
{
    struct matrix adjugate;
    FOR_EACH_ENTRY(i, j)
    adjugate.at[j][i] = a.at[(i + 1) % 3][(j + 1) % 3] * a.at[(i + 2) % 3][(j + 2) % 3] -
                        a.at[(i + 1) % 3][(j + 2) % 3] * a.at[(i + 2) % 3][(j + 1) % 3];
    double determinant = 0;
    for (int j = 0; j < 3; j++)
        determinant += a.at[0][j] * adjugate.at[j][0];
    return matrix_scaled(adjugate, determinant > 0 ? 1 / determinant : 0);
}

struct matrix matrix_mapped(struct matrix map, struct matrix covariance)
{
    return matrix_product(matrix_product(map, covariance), matrix_transposed(map));
}

struct matrix matrix_covariance(struct matrix information)
{
    return matrix_inverse(matrix_sum(information, matrix_diagonal(0.01, 0.01, 0.1)));
}

struct pose matrix_apply(struct matrix a, struct pose v)
{
    return (struct pose){a.at[0][0] * v.x + a.at[0][1] * v.y + a.at[0][2] * v.yaw,
                         a.at[1][0] * v.x + a.at[1][1] * v.y + a.at[1][2] * v.yaw,
                         a.at[2][0] * v.x + a.at[2][1] * v.y + a.at[2][2] * v.yaw};
}

double matrix_form(struct matrix a, struct pose v)
{
    struct pose mapped = matrix_apply(a, v);
    return v.x * mapped.x + v.y * mapped.y + v.yaw * mapped.yaw;
}
