/* Reverse-mode automatic differentiation (Griewank, "On automatic differentiation", 1989). Compute
 * a value with the ad_ functions, which record each operation on a tape. Then tape_backward
 * computes the gradient of that value.
 *
 * Operations on constants record nothing, so the same code also computes a plain value cheaply. The
 * tape may be NULL if all operands are constants. */
#pragma once
#include "common/util/list.h"

#include <stdint.h>

/* A number that can be differentiated. */
struct ad_var {
    double value;
    uint32_t node; /* its node on the tape; 0 for a constant */
};

/* Records that the node `to` was computed from the node `from`. */
struct tape_edge {
    uint32_t from, to;
    double partial; /* d to / d from */
};

/* The computation graph. A zeroed tape is empty. Release it with tape_free. */
struct tape {
    struct LIST_OF(struct tape_edge) edges;
    uint32_t nodes;   /* the number of nodes; the first is node 1 */
    double *adjoints; /* d result / d node, for each node; set by tape_backward */
};

/* Empties the tape but keeps its memory. Variables that were on it become invalid. */
void tape_clear(struct tape *tape);
/* Frees the memory that the tape holds, but not the struct itself. */
void tape_free(struct tape *tape);
/* Adds an independent variable. */
struct ad_var tape_input(struct tape *tape, double value);
/* Computes the derivative of `result` with respect to every node (back-propagation). */
void tape_backward(struct tape *tape, struct ad_var result);
/* Returns d result / d input, after tape_backward(result). It is 0 for a constant. */
double tape_gradient(const struct tape *tape, struct ad_var input);

/* Returns a number that depends on no input. */
static inline struct ad_var ad_constant(double value)
{
    return (struct ad_var){value, 0};
}

/* Records a custom operation, given its value and its partial derivative with respect to each of
 * its `count` operands. */
struct ad_var ad_primitive(struct tape *tape, double value, const struct ad_var *operands,
                           const double *partials, size_t count);

/* Returns a + b. */
struct ad_var ad_add(struct tape *tape, struct ad_var a, struct ad_var b);
/* Returns a - b. */
struct ad_var ad_sub(struct tape *tape, struct ad_var a, struct ad_var b);
/* Returns a * b. */
struct ad_var ad_mul(struct tape *tape, struct ad_var a, struct ad_var b);
/* Returns a / b. b must not be 0. */
struct ad_var ad_div(struct tape *tape, struct ad_var a, struct ad_var b);
/* Returns scale * a + offset. */
struct ad_var ad_affine(struct tape *tape, struct ad_var a, double scale, double offset);
/* Interpolates linearly: returns a + fraction * (b - a). */
struct ad_var ad_lerp(struct tape *tape, struct ad_var a, struct ad_var b, double fraction);
/* Returns a * a. */
struct ad_var ad_square(struct tape *tape, struct ad_var a);
/* Returns sqrt(x * x + y * y). The gradient at the origin is defined as zero. */
struct ad_var ad_hypot(struct tape *tape, struct ad_var x, struct ad_var y);
/* Returns the square root of a, which must be positive. */
struct ad_var ad_sqrt(struct tape *tape, struct ad_var a);
/* Returns the sine of an angle in radians. */
struct ad_var ad_sin(struct tape *tape, struct ad_var a);
/* Returns the cosine of an angle in radians. */
struct ad_var ad_cos(struct tape *tape, struct ad_var a);
/* Wraps an angle into [-pi, pi]. The derivative is 1. */
struct ad_var ad_wrap(struct ad_var angle);
/* Returns the larger operand, or a if they are equal. Only that operand gets a gradient. */
struct ad_var ad_max(struct ad_var a, struct ad_var b);
/* Returns the smaller operand, or a if they are equal. Only that operand gets a gradient. */
struct ad_var ad_min(struct ad_var a, struct ad_var b);
/* Limits a to [low, high]. The derivative is 0 outside that interval. */
struct ad_var ad_clamp(struct ad_var a, double low, double high);
