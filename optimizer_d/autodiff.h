/* Reverse-mode automatic differentiation. Write a term forwards with these functions, and
 * tape_backward gives its gradient. */
#pragma once
#include "common/util/list.h"

#include <stdint.h>

/* A number, and the node that made it; node 0 means that it depends on no input. */
struct var {
    double value;
    uint32_t node;
};

struct tape_edge {
    uint32_t from, to;
    double partial;
};

/* Zeroed, it is empty; release it with tape_free. */
struct tape {
    struct LIST_OF(struct tape_edge) edges;
    uint32_t nodes;
    double *adjoints;
};

void tape_clear(struct tape *tape);
void tape_free(struct tape *tape);
struct var tape_input(struct tape *tape, double value);
/* After tape_backward(result), tape_slope(input) is d result / d input. */
void tape_backward(struct tape *tape, struct var result);
double tape_slope(const struct tape *tape, struct var input);

/* Arithmetic on constants alone records nothing, so the same code gives a cheap plain value. */
static inline struct var constant(double value)
{
    return (struct var){value, 0};
}

/* A primitive: its value, and its partial derivative by each operand. */
struct var ad_primitive(struct tape *tape, double value, const struct var *operands,
                        const double *partials, size_t count);

struct var ad_add(struct tape *tape, struct var a, struct var b);
struct var ad_sub(struct tape *tape, struct var a, struct var b);
struct var ad_mul(struct tape *tape, struct var a, struct var b);
struct var ad_div(struct tape *tape, struct var a, struct var b);
/* scale * a + offset */
struct var ad_affine(struct tape *tape, struct var a, double scale, double offset);
/* a + share * (b - a) */
struct var ad_mix(struct tape *tape, struct var a, struct var b, double share);
struct var ad_square(struct tape *tape, struct var a);
/* The slope at the origin is taken as zero. */
struct var ad_hypot(struct tape *tape, struct var x, struct var y);
/* Of a positive number. */
struct var ad_sqrt(struct tape *tape, struct var a);
struct var ad_sin(struct tape *tape, struct var a);
struct var ad_cos(struct tape *tape, struct var a);
/* Into [-pi, pi]. */
struct var ad_wrap(struct var angle);
struct var ad_max(struct var a, struct var b);
struct var ad_min(struct var a, struct var b);
struct var ad_clamp(struct var a, double low, double high);
