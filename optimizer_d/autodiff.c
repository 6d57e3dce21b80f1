#include "optimizer_d/autodiff.h"

#include "common/geometry/geometry.h"

void tape_clear(struct tape *tape)
{
    tape->edges.count = 0;
    tape->nodes = 0;
}

void tape_free(struct tape *tape)
{
    free(tape->edges.at);
    free(tape->adjoints);
}

struct var tape_input(struct tape *tape, double value)
{
    return (struct var){value, ++tape->nodes};
}

/* Edges were recorded in the order of evaluation, so going backwards each node is complete before
 * it passes its adjoint on. */
void tape_backward(struct tape *tape, struct var result)
{
    free(tape->adjoints);
    tape->adjoints = xcalloc(tape->nodes + 1, sizeof *tape->adjoints);
    tape->adjoints[result.node] = 1;
    for (size_t i = tape->edges.count; i-- > 0;) {
        const struct tape_edge *edge = &tape->edges.at[i];
        tape->adjoints[edge->from] += edge->partial * tape->adjoints[edge->to];
    }
}

double tape_slope(const struct tape *tape, struct var input)
{
    return input.node ? tape->adjoints[input.node] : 0;
}

struct var ad_primitive(struct tape *tape, double value, const struct var *operands,
                        const double *partials, size_t count)
{
    struct var result = constant(value);
    for (size_t i = 0; i < count; i++) {
        if (!operands[i].node)
            continue;
        if (!result.node)
            result.node = ++tape->nodes;
        LIST_ADD(&tape->edges, (struct tape_edge){operands[i].node, result.node, partials[i]});
    }
    return result;
}

static struct var unary(struct tape *tape, double value, struct var a, double partial)
{
    return a.node ? ad_primitive(tape, value, &a, &partial, 1) : constant(value);
}

static struct var binary(struct tape *tape, double value, struct var a, double by_a, struct var b,
                         double by_b)
{
    if (!a.node && !b.node)
        return constant(value);
    return ad_primitive(tape, value, (struct var[]){a, b}, (double[]){by_a, by_b}, 2);
}

struct var ad_add(struct tape *tape, struct var a, struct var b)
{
    return binary(tape, a.value + b.value, a, 1, b, 1);
}

struct var ad_sub(struct tape *tape, struct var a, struct var b)
{
    return binary(tape, a.value - b.value, a, 1, b, -1);
}

struct var ad_mul(struct tape *tape, struct var a, struct var b)
{
    return binary(tape, a.value * b.value, a, b.value, b, a.value);
}

struct var ad_div(struct tape *tape, struct var a, struct var b)
{
    return binary(tape, a.value / b.value, a, 1 / b.value, b, -a.value / square(b.value));
}

struct var ad_affine(struct tape *tape, struct var a, double scale, double offset)
{
    return unary(tape, scale * a.value + offset, a, scale);
}

struct var ad_mix(struct tape *tape, struct var a, struct var b, double share)
{
    return binary(tape, a.value + share * (b.value - a.value), a, 1 - share, b, share);
}

struct var ad_square(struct tape *tape, struct var a)
{
    return unary(tape, square(a.value), a, 2 * a.value);
}

struct var ad_hypot(struct tape *tape, struct var x, struct var y)
{
    double length = sqrt(square(x.value) + square(y.value));
    return length > 0 ? binary(tape, length, x, x.value / length, y, y.value / length)
                      : constant(0);
}

struct var ad_sqrt(struct tape *tape, struct var a)
{
    double root = sqrt(a.value);
    return unary(tape, root, a, 0.5 / root);
}

struct var ad_sin(struct tape *tape, struct var a)
{
    return unary(tape, sin(a.value), a, cos(a.value));
}

struct var ad_cos(struct tape *tape, struct var a)
{
    return unary(tape, cos(a.value), a, -sin(a.value));
}

struct var ad_wrap(struct var angle)
{
    return (struct var){wrap_angle(angle.value), angle.node};
}

struct var ad_max(struct var a, struct var b)
{
    return b.value > a.value ? b : a;
}

struct var ad_min(struct var a, struct var b)
{
    return b.value < a.value ? b : a;
}

struct var ad_clamp(struct var a, double low, double high)
{
    return ad_min(ad_max(a, constant(low)), constant(high));
}
