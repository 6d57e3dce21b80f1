/* The fused gain, included by fused_gain.c once for each width. It defines LANES, NAMED(name),
 * TARGET and ROOT(vector) first. */

typedef float NAMED(reals) __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int32_t NAMED(masks) __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
#define DOUBLES NAMED(reals)
#define MASKS NAMED(masks)
#define LOAD(array) (*(const DOUBLES *)&(array)[first])
#define ALL(value) ((value) - (DOUBLES){0})
#define PICK(mask, a, b) ((DOUBLES)(((mask) & (MASKS)(a)) | (~(mask) & (MASKS)(b))))
#define INLINE static inline __attribute__((always_inline)) TARGET

struct NAMED(factors) {
    DOUBLES dx, dy, range, by_range, by_shadow, by_angle, cosine;
    MASKS second_shadow;
};

INLINE DOUBLES NAMED(within_0_1)(DOUBLES value)
{
    return PICK(value < ALL(1.0F), (DOUBLES)((value > ALL(0.0F)) & (MASKS)value), ALL(1.0F));
}

INLINE struct NAMED(factors) NAMED(factors_of)(const struct job *job, const struct pack *pack, size_t first,
                                              const DOUBLES view[4])
{
    struct NAMED(factors) f = {.dx = LOAD(pack->x) - view[0], .dy = LOAD(pack->y) - view[1], .by_angle = ALL(1.0F)};
    f.range = ROOT(f.dx * f.dx + f.dy * f.dy + 1e-20F);
    f.by_range = NAMED(within_0_1)(job->reach - f.range * job->per_fade);
    DOUBLES one = f.dx * LOAD(pack->shadow_x[0]) + f.dy * LOAD(pack->shadow_y[0]);
    DOUBLES other = f.dx * LOAD(pack->shadow_x[1]) + f.dy * LOAD(pack->shadow_y[1]);
    f.second_shadow = other < one;
    f.by_shadow = NAMED(within_0_1)(1.0F + PICK(f.second_shadow, other, one));
    if (job->angle_scale > 0) {
        f.cosine = (f.dx * view[2] + f.dy * view[3] + 1e-10F) / f.range;
        f.by_angle = NAMED(within_0_1)((1.0F + f.cosine) * job->angle_scale);
    }
    return f;
}

/* The largest filter for each cell, and in *best_view the first view that has it. */
INLINE DOUBLES NAMED(best_filter)(const struct job *job, const struct pack *pack, size_t first, MASKS *best_view)
{
    DOUBLES best = ALL(0.0F);
    MASKS hidden = *(const MASKS *)&pack->hidden[first];
    for (int32_t v = 0; v < job->count; v++, hidden >>= 1) {
        const float *at = job->views[v];
        const DOUBLES view[4] = {ALL(at[0]), ALL(at[1]), ALL(at[2]), ALL(at[3])};
        struct NAMED(factors) f = NAMED(factors_of)(job, pack, first, view);
        DOUBLES filter = f.by_range * f.by_shadow * f.by_angle;
        MASKS better = (filter > best) & ((hidden & 1) - 1);
        best = PICK(better, filter, best);
        *best_view = (better & v) | (~better & *best_view);
    }
    return best;
}

/* A factor of 1 is flat, and where one is 0 `scale` is too. */
INLINE DOUBLES NAMED(where_sloped)(DOUBLES factor, DOUBLES slope)
{
    return (DOUBLES)((factor < ALL(1.0F)) & (MASKS)slope);
}

/* Only the best view of a cell has a share in its slope. */
INLINE void NAMED(add_slopes)(struct job *job, const struct pack *pack, size_t first, MASKS best_view, DOUBLES scale)
{
    DOUBLES view[4] = {0};
    for (int lane = 0; lane < LANES; lane++)
        for (int i = 0; i < 4; i++)
            view[i][lane] = job->views[best_view[lane]][i];
    struct NAMED(factors) f = NAMED(factors_of)(job, pack, first, view);
    DOUBLES per_range = 1.0F / f.range, ux = f.dx * per_range, uy = f.dy * per_range;
    DOUBLES nearer = NAMED(where_sloped)(f.by_range, scale * f.by_shadow * f.by_angle * job->per_fade);
    DOUBLES lighter = NAMED(where_sloped)(f.by_shadow, scale * f.by_range * f.by_angle);
    DOUBLES turned = NAMED(where_sloped)(f.by_angle, scale * f.by_range * f.by_shadow * job->angle_scale);
    DOUBLES shadow_x = PICK(f.second_shadow, LOAD(pack->shadow_x[1]), LOAD(pack->shadow_x[0]));
    DOUBLES shadow_y = PICK(f.second_shadow, LOAD(pack->shadow_y[1]), LOAD(pack->shadow_y[0]));
    DOUBLES by_x = nearer * ux - lighter * shadow_x + turned * (f.cosine * ux - view[2]) * per_range;
    DOUBLES by_y = nearer * uy - lighter * shadow_y + turned * (f.cosine * uy - view[3]) * per_range;
    DOUBLES by_yaw = turned * (view[2] * uy - view[3] * ux);
    for (int lane = 0; lane < LANES; lane++) {
        double *slopes = &job->slopes[3 * best_view[lane]];
        slopes[0] += by_x[lane];
        slopes[1] += by_y[lane];
        slopes[2] += by_yaw[lane];
    }
}

/* Sums cell by cell, so that the width makes no difference to the result. */
static TARGET double NAMED(gain)(struct job *job, const struct packed_boundary *packed)
{
    double sum = 0;
    for (size_t cell = 0; cell < packed->packs.count * PACK_CELLS; cell += LANES) {
        const struct pack *pack = &packed->packs.at[cell / PACK_CELLS];
        size_t first = cell % PACK_CELLS;
        MASKS best_view = {0};
        DOUBLES best = NAMED(best_filter)(job, pack, first, &best_view), weight = LOAD(pack->weight);
        DOUBLES bonus = job->rounding * (1.0F - best);
        DOUBLES gain = weight * best * (1.0F + bonus), scale = weight * (1.0F - job->rounding + 2.0F * bonus);
        for (int lane = 0; lane < LANES; lane++)
            sum += gain[lane];
        if (job->slopes)
            NAMED(add_slopes)(job, pack, first, best_view, (DOUBLES)((best > ALL(0.0F)) & (MASKS)scale));
    }
    return sum;
}

#undef DOUBLES
#undef MASKS
#undef LOAD
#undef ALL
#undef PICK
#undef INLINE
#undef LANES
#undef NAMED
#undef TARGET
#undef ROOT
