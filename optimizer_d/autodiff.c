#include "optimizer_d/autodiff.h"

#include "common/geometry/geometry.h"

#include <assert.h>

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

struct ad_var tape_input(struct tape *tape, double value)
{
    return (struct ad_var){value, ++tape->nodes};
}

/* The edges were recorded in the order of evaluation. In reverse order, the adjoint of each node is
 * therefore complete before it is propagated to the node's operands. */
void tape_backward(struct tape *tape, struct ad_var result)
{
    assert(result.node <= tape->nodes);
    free(tape->adjoints);
    tape->adjoints = xcalloc(tape->nodes + 1, sizeof *tape->adjoints);
    tape->adjoints[result.node] = 1;
    for (size_t i = tape->edges.count; i-- > 0;) {
        const struct tape_edge *edge = &tape->edges.at[i];
        tape->adjoints[edge->from] += edge->partial * tape->adjoints[edge->to];
    }
}

double tape_gradient(const struct tape *tape, struct ad_var input)
{
    assert(tape->adjoints && input.node <= tape->nodes);
    return input.node ? tape->adjoints[input.node] : 0;
}

struct ad_var ad_primitive(struct tape *tape, double value, const struct ad_var *operands,
                           const double *partials, size_t count)
{
    struct ad_var result = ad_constant(value);
    for (size_t i = 0; i < count; i++) {
        if (!operands[i].node)
            continue;
        if (!result.node)
            result.node = ++tape->nodes;
        LIST_ADD(&tape->edges, (struct tape_edge){operands[i].node, result.node, partials[i]});
    }
    return result;
}

static struct ad_var unary(struct tape *tape, double value, struct ad_var a, double partial)
{
    return a.node ? ad_primitive(tape, value, &a, &partial, 1) : ad_constant(value);
}

static struct ad_var binary(struct tape *tape, double value, struct ad_var a, double partial_a,
                            struct ad_var b, double partial_b)
{
    if (!a.node && !b.node)
        return ad_constant(value);
    return ad_primitive(tape, value, (struct ad_var[]){a, b}, (double[]){partial_a, partial_b}, 2);
}

struct ad_var ad_add(struct tape *tape, struct ad_var a, struct ad_var b)
{
    return binary(tape, a.value + b.value, a, 1, b, 1);
}

struct ad_var ad_sub(struct tape *tape, struct ad_var a, struct ad_var b)
{
    return binary(tape, a.value - b.value, a, 1, b, -1);
}

struct ad_var ad_mul(struct tape *tape, struct ad_var a, struct ad_var b)
{
    return binary(tape, a.value * b.value, a, b.value, b, a.value);
}

struct ad_var ad_div(struct tape *tape, struct ad_var a, struct ad_var b)
{
    return binary(tape, a.value / b.value, a, 1 / b.value, b, -a.value / square(b.value));
}

struct ad_var ad_affine(struct tape *tape, struct ad_var a, double scale, double offset)
{
    return unary(tape, scale * a.value + offset, a, scale);
}

struct ad_var ad_lerp(struct tape *tape, struct ad_var a, struct ad_var b, double fraction)
{
    return binary(tape, a.value + fraction * (b.value - a.value), a, 1 - fraction, b, fraction);
}

struct ad_var ad_square(struct tape *tape, struct ad_var a)
{
    return unary(tape, square(a.value), a, 2 * a.value);
}

struct ad_var ad_hypot(struct tape *tape, struct ad_var x, struct ad_var y)
{
    double length = sqrt(square(x.value) + square(y.value));
    return length > 0 ? binary(tape, length, x, x.value / length, y, y.value / length)
                      : ad_constant(0);
}

struct ad_var ad_sqrt(struct tape *tape, struct ad_var a)
{
    double root = sqrt(a.value);
    return unary(tape, root, a, 0.5 / root);
}

struct ad_var ad_sin(struct tape *tape, struct ad_var a)
{
    return unary(tape, sin(a.value), a, cos(a.value));
}

struct ad_var ad_cos(struct tape *tape, struct ad_var a)
{
    return unary(tape, cos(a.value), a, -sin(a.value));
}

struct ad_var ad_wrap(struct ad_var angle)
{
    return (struct ad_var){wrap_angle(angle.value), angle.node};
}

struct ad_var ad_max(struct ad_var a, struct ad_var b)
{
    return b.value > a.value ? b : a;
}

struct ad_var ad_min(struct ad_var a, struct ad_var b)
{
    return b.value < a.value ? b : a;
}

struct ad_var ad_clamp(struct ad_var a, double low, double high)
{
    return ad_min(ad_max(a, ad_constant(low)), ad_constant(high));
}
