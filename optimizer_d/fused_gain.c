#include "optimizer_d/fused_gain.h"

#include <assert.h>

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

/* Added to the squared range and to the dot product, so that a view exactly on a cell has a cosine
 * of 1 and causes no division by zero. */
#define TINY_RANGE_M 1e-10F
#define TINY_RANGE_M2 1e-20F

struct kernel_args {
    float views[MAX_VIEWS][4];                /* x, y, and the heading's cosine and sine */
    int32_t count;                            /* of views */
    float distance_intercept, distance_slope; /* phi_d = intercept - slope * range */
    float angle_scale; /* phi_theta = scale * (1 + cosine); 0 for a sensor of 360 degrees */
    float smooth_top;  /* fuzzy_filter.smooth_top, as 1 or 0 */
    double *gradient;  /* output: x, y and yaw for each view; NULL to compute only the value */
};

#define LANES 1
#define NAMED(name) name##_scalar
#define TARGET
#define SQRT(vector) ((floats_scalar){sqrtf((vector)[0])})
#include "optimizer_d/gain_kernel.inc"

#define LANES 4
#define NAMED(name) name##_4
#define TARGET
#if defined(__x86_64__)
#define SQRT(vector) _mm_sqrt_ps(vector)
#elif defined(__aarch64__)
#define SQRT(vector) vsqrtq_f32(vector)
#else
#define SQRT(v) ((floats_4){sqrtf((v)[0]), sqrtf((v)[1]), sqrtf((v)[2]), sqrtf((v)[3])})
#endif
#include "optimizer_d/gain_kernel.inc"

#if defined(__x86_64__)
#define LANES 8
#define NAMED(name) name##_8
#define TARGET __attribute__((target("avx2")))
#define SQRT(vector) _mm256_sqrt_ps(vector)
#include "optimizer_d/gain_kernel.inc"
#endif

static double run_kernel(enum kernel kernel, struct kernel_args *args,
                         const struct packed_boundary *packed)
{
#if defined(__x86_64__)
    if (kernel == KERNEL_WIDEST && __builtin_cpu_supports("avx2"))
        return gain_8(args, packed);
#endif
    return kernel == KERNEL_SCALAR ? gain_scalar(args, packed) : gain_4(args, packed);
}

void fused_gain_pack(const struct boundary_cells *boundary, struct packed_boundary *packed)
{
    packed->packs.count = 0;
    packed->origin = boundary->count ? boundary->at[0].centre : (struct point){0, 0};
    for (size_t i = 0; i < boundary->count; i++) {
        const struct boundary_cell *cell = &boundary->at[i];
        size_t lane = i % PACK_CELLS;
        if (lane == 0)
            LIST_ADD(&packed->packs, (struct cell_pack){0});
        struct cell_pack *pack = &packed->packs.at[i / PACK_CELLS];
        pack->x[lane] = (float)(cell->centre.x - packed->origin.x);
        pack->y[lane] = (float)(cell->centre.y - packed->origin.y);
        pack->weight[lane] = (float)cell->weight;
        pack->occluded_views[lane] = cell->occluded_views;
        for (int side = 0; side < 2; side++) {
            pack->shadow_x[side][lane] = (float)cell->shadow_normals[side].x;
            pack->shadow_y[side][lane] = (float)cell->shadow_normals[side].y;
        }
    }
}

struct ad_var fused_gain(struct tape *tape, enum kernel kernel, struct fuzzy_filter filter,
                         const struct ad_pose *views, size_t count,
                         const struct packed_boundary *packed)
{
    assert(count <= MAX_VIEWS);
    struct ad_var operands[3 * MAX_VIEWS] = {0};
    double gradient[3 * MAX_VIEWS] = {0};
    bool omnidirectional = information_gain_is_omnidirectional(filter);
    struct kernel_args args = {.count = (int32_t)count,
                               .distance_intercept = (float)(1 + filter.range_m / filter.fade_m),
                               .distance_slope = (float)(1 / filter.fade_m),
                               .angle_scale =
                                   omnidirectional ? 0 : (float)(1 / (1 + filter.cos_half_fov)),
                               .smooth_top = filter.smooth_top ? 1 : 0};
    for (size_t v = 0; v < count; v++) {
        args.views[v][0] = (float)(views[v].x.value - packed->origin.x);
        args.views[v][1] = (float)(views[v].y.value - packed->origin.y);
        args.views[v][2] = omnidirectional ? 0 : (float)cos(views[v].yaw.value);
        args.views[v][3] = omnidirectional ? 0 : (float)sin(views[v].yaw.value);
        operands[3 * v] = views[v].x;
        operands[3 * v + 1] = views[v].y;
        operands[3 * v + 2] = views[v].yaw;
        if (views[v].x.node || views[v].y.node || views[v].yaw.node)
            args.gradient = gradient;
    }
    double gain = run_kernel(kernel, &args, packed);
    return ad_primitive(tape, gain, operands, gradient, 3 * count);
}
