/* The SIMD kernel of the information gain. Each lane of a vector handles one boundary cell.
 * fused_gain.c includes this file once for each vector width, after it defines:
 *   LANES         the number of floats in a vector
 *   NAMED(name)   the name with a suffix for this width
 *   TARGET        the function attribute that selects the instruction set
 *   SQRT(vector)  the square root of each lane
 * A comparison of vectors gives a mask, with all bits set in the lanes where it is true. */

typedef float NAMED(floats) __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int32_t NAMED(masks) __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
#define FLOATS NAMED(floats)
#define MASKS NAMED(masks)
#define LOAD(array) (*(const FLOATS *)&(array)[first])
#define SPLAT(value) ((value) - (FLOATS){0}) /* the value in every lane */
#define SELECT(mask, a, b) ((FLOATS)(((mask) & (MASKS)(a)) | (~(mask) & (MASKS)(b))))
#define INLINE static inline __attribute__((always_inline)) TARGET

struct NAMED(factors) {
    FLOATS dx, dy, range; /* from the view to the cell, in metres */
    FLOATS cosine;        /* of the angle between the heading and the direction to the cell */
    FLOATS phi_distance, phi_shadow, phi_angle;
    MASKS second_shadow; /* set where the second shadow gives the smaller factor */
};

INLINE FLOATS NAMED(clamp_0_1)(FLOATS value)
{
    return SELECT(value < SPLAT(1.0F), (FLOATS)((value > SPLAT(0.0F)) & (MASKS)value), SPLAT(1.0F));
}

/* Equations 9 to 11, and the occlusion factor, for LANES cells from the index `first` on. */
INLINE struct NAMED(factors) NAMED(factors_of)(const struct kernel_args *args,
                                               const struct cell_pack *pack, size_t first,
                                               const FLOATS view[4])
{
    struct NAMED(factors) f = {.phi_angle = SPLAT(1.0F)};
    f.dx = LOAD(pack->x) - view[0];
    f.dy = LOAD(pack->y) - view[1];
    f.range = SQRT(f.dx * f.dx + f.dy * f.dy + TINY_RANGE_M2);
    f.phi_distance = NAMED(clamp_0_1)(args->distance_intercept - f.range * args->distance_slope);
    FLOATS shadow_0 = f.dx * LOAD(pack->shadow_x[0]) + f.dy * LOAD(pack->shadow_y[0]);
    FLOATS shadow_1 = f.dx * LOAD(pack->shadow_x[1]) + f.dy * LOAD(pack->shadow_y[1]);
    f.second_shadow = shadow_1 < shadow_0;
    f.phi_shadow = NAMED(clamp_0_1)(1.0F + SELECT(f.second_shadow, shadow_1, shadow_0));
    if (args->angle_scale > 0) {
        f.cosine = (f.dx * view[2] + f.dy * view[3] + TINY_RANGE_M) / f.range;
        f.phi_angle = NAMED(clamp_0_1)((1.0F + f.cosine) * args->angle_scale);
    }
    return f;
}

/* Returns each cell's largest Phi (equation 12) among the views. Sets *best_view to the index of
 * the first view that has it. */
INLINE FLOATS NAMED(best_filter)(const struct kernel_args *args, const struct cell_pack *pack,
                                 size_t first, MASKS *best_view)
{
    FLOATS best = SPLAT(0.0F);
    MASKS occluded = *(const MASKS *)&pack->occluded_views[first];
    for (int32_t v = 0; v < args->count; v++, occluded >>= 1) {
        const float *at = args->views[v];
        const FLOATS view[4] = {SPLAT(at[0]), SPLAT(at[1]), SPLAT(at[2]), SPLAT(at[3])};
        struct NAMED(factors) f = NAMED(factors_of)(args, pack, first, view);
        FLOATS phi = f.phi_distance * f.phi_shadow * f.phi_angle;
        MASKS visible = (occluded & 1) - 1; /* all bits set where the lowest bit is clear */
        MASKS better = (phi > best) & visible;
        best = SELECT(better, phi, best);
        *best_view = (better & v) | (~better & *best_view);
    }
    return best;
}

/* Returns the derivative, or 0 where the factor is clamped at 1. A factor that is clamped at 0
 * needs no test here, because add_gradient gets a `scale` of 0 for such a cell. */
INLINE FLOATS NAMED(unless_saturated)(FLOATS factor, FLOATS derivative)
{
    return (FLOATS)((factor < SPLAT(1.0F)) & (MASKS)derivative);
}

/* Adds the derivative of equation 12, by the product rule, to the gradient of each cell's best
 * view. The other views do not affect the maximum. `scale` is d gain / d Phi. */
INLINE void NAMED(add_gradient)(struct kernel_args *args, const struct cell_pack *pack,
                                size_t first, MASKS best_view, FLOATS scale)
{
    FLOATS view[4] = {0};
    for (int lane = 0; lane < LANES; lane++)
        for (int i = 0; i < 4; i++)
            view[i][lane] = args->views[best_view[lane]][i];
    struct NAMED(factors) f = NAMED(factors_of)(args, pack, first, view);
    FLOATS inverse_range = 1.0F / f.range;
    FLOATS ux = view[2], uy = view[3];                           /* the heading: the paper's u */
    FLOATS vx = f.dx * inverse_range, vy = f.dy * inverse_range; /* towards the cell: its v */
    FLOATS distance_term = NAMED(unless_saturated)(
        f.phi_distance, scale * f.phi_shadow * f.phi_angle * args->distance_slope);
    FLOATS shadow_term =
        NAMED(unless_saturated)(f.phi_shadow, scale * f.phi_distance * f.phi_angle);
    FLOATS angle_term = NAMED(unless_saturated)(
        f.phi_angle, scale * f.phi_distance * f.phi_shadow * args->angle_scale);
    FLOATS shadow_x = SELECT(f.second_shadow, LOAD(pack->shadow_x[1]), LOAD(pack->shadow_x[0]));
    FLOATS shadow_y = SELECT(f.second_shadow, LOAD(pack->shadow_y[1]), LOAD(pack->shadow_y[0]));
    FLOATS gradient_x = distance_term * vx - shadow_term * shadow_x +
                        angle_term * (f.cosine * vx - ux) * inverse_range;
    FLOATS gradient_y = distance_term * vy - shadow_term * shadow_y +
                        angle_term * (f.cosine * vy - uy) * inverse_range;
    FLOATS gradient_yaw = angle_term * (ux * vy - uy * vx);
    for (int lane = 0; lane < LANES; lane++) {
        double *gradient = &args->gradient[3 * best_view[lane]];
        gradient[0] += gradient_x[lane];
        gradient[1] += gradient_y[lane];
        gradient[2] += gradient_yaw[lane];
    }
}

/* The sum in equation 13 and in the last line of Algorithm 1. The cells are added one at a time,
 * so that every vector width rounds in the same way. */
static TARGET double NAMED(gain)(struct kernel_args *args, const struct packed_boundary *packed)
{
    double sum = 0;
    for (size_t cell = 0; cell < packed->packs.count * PACK_CELLS; cell += LANES) {
        const struct cell_pack *pack = &packed->packs.at[cell / PACK_CELLS];
        size_t first = cell % PACK_CELLS;
        MASKS best_view = {0};
        FLOATS phi = NAMED(best_filter)(args, pack, first, &best_view);
        FLOATS weight = LOAD(pack->weight);
        /* Without a branch: weight * phi * (2 - phi) for smooth_top, and otherwise weight * phi. */
        FLOATS bonus = args->smooth_top * (1.0F - phi);
        FLOATS gain = weight * phi * (1.0F + bonus);
        FLOATS derivative = weight * (1.0F - args->smooth_top + 2.0F * bonus);
        for (int lane = 0; lane < LANES; lane++)
            sum += gain[lane];
        if (args->gradient)
            NAMED(add_gradient)(args, pack, first, best_view,
                                (FLOATS)((phi > SPLAT(0.0F)) & (MASKS)derivative));
    }
    return sum;
}

#undef FLOATS
#undef MASKS
#undef LOAD
#undef SPLAT
#undef SELECT
#undef INLINE
#undef LANES
#undef NAMED
#undef TARGET
#undef SQRT
