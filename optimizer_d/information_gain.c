#include "optimizer_d/information_gain.h"

#include <assert.h>

#define COSINE_TOLERANCE 1e-6 /* allows for rounding in cos(pi) */

/* A view with its heading as a unit vector: the paper's u. */
struct sensor_pose {
    struct ad_var x, y, cos, sin;
};

struct fuzzy_filter information_gain_paper_filter(double range_m, double fov_rad)
{
    return (struct fuzzy_filter){
        .range_m = range_m, .fade_m = range_m, .cos_half_fov = cos(fov_rad / 2)};
}

bool information_gain_is_omnidirectional(struct fuzzy_filter filter)
{
    return filter.cos_half_fov < -1 + COSINE_TOLERANCE;
}

static struct sensor_pose sensor_pose_of(struct tape *tape, struct ad_pose view)
{
    return (struct sensor_pose){view.x, view.y, ad_cos(tape, view.yaw), ad_sin(tape, view.yaw)};
}

/* Is 1 on one side of the visible wedge, and falls linearly into the shadow. (dx, dy) is the vector
 * from the view to the cell. */
static struct ad_var shadow_factor(struct tape *tape, struct point normal, struct ad_var dx,
                                   struct ad_var dy)
{
    return ad_add(tape, ad_affine(tape, dx, normal.x, 1), ad_affine(tape, dy, normal.y, 0));
}

/* Equation 10: the distance factor, phi_d. */
static struct ad_var distance_factor(struct tape *tape, struct fuzzy_filter filter,
                                     struct ad_var range)
{
    double slope_per_m = -1 / filter.fade_m;
    double intercept = 1 + filter.range_m / filter.fade_m;
    return ad_clamp(ad_affine(tape, range, slope_per_m, intercept), 0, 1);
}

/* Equation 11: the angle factor, phi_theta. `cosine` is the paper's dot product of u and v. */
static struct ad_var angle_factor(struct tape *tape, struct fuzzy_filter filter,
                                  struct ad_var cosine)
{
    double scale = 1 / (1 + filter.cos_half_fov);
    return ad_min(ad_affine(tape, cosine, scale, scale), ad_constant(1));
}

/* Equation 12, times the occlusion factor. The offset and range are those of equation 9, but in
 * metres and not rounded to cells, so that they have a gradient. */
static struct ad_var filter_on_tape(struct tape *tape, struct fuzzy_filter filter,
                                    struct sensor_pose view, const struct boundary_cell *cell)
{
    struct ad_var dx = ad_affine(tape, view.x, -1, cell->centre.x);
    struct ad_var dy = ad_affine(tape, view.y, -1, cell->centre.y);
    struct ad_var range = ad_hypot(tape, dx, dy);
    struct ad_var phi_distance = distance_factor(tape, filter, range);
    struct ad_var phi_shadow = ad_min(shadow_factor(tape, cell->shadow_normals[0], dx, dy),
                                      shadow_factor(tape, cell->shadow_normals[1], dx, dy));
    struct ad_var product = ad_mul(tape, phi_distance, ad_clamp(phi_shadow, 0, 1));
    if (range.value == 0 || product.value == 0 || information_gain_is_omnidirectional(filter))
        return product;
    struct ad_var ahead = ad_add(tape, ad_mul(tape, view.cos, dx), ad_mul(tape, view.sin, dy));
    return ad_mul(tape, product, angle_factor(tape, filter, ad_div(tape, ahead, range)));
}

double information_gain_filter(struct fuzzy_filter filter, struct pose view,
                               const struct boundary_cell *cell)
{
    struct ad_pose fixed = {ad_constant(view.x), ad_constant(view.y), ad_constant(view.yaw)};
    return filter_on_tape(NULL, filter, sensor_pose_of(NULL, fixed), cell).value;
}

struct ad_var information_gain_of_views(struct tape *tape, struct fuzzy_filter filter,
                                        const struct ad_pose *views, size_t count,
                                        const struct boundary_cells *boundary)
{
    assert(count <= MAX_VIEWS);
    struct sensor_pose sensors[MAX_VIEWS];
    for (size_t v = 0; v < count; v++)
        sensors[v] = sensor_pose_of(tape, views[v]);
    struct ad_var gain = ad_constant(0);
    for (size_t i = 0; i < boundary->count; i++) {
        const struct boundary_cell *cell = &boundary->at[i];
        struct ad_var best = ad_constant(0);
        for (size_t v = 0; v < count && best.value < 1; v++)
            if (!(cell->occluded_views >> v & 1))
                best = ad_max(best, filter_on_tape(tape, filter, sensors[v], cell));
        if (filter.smooth_top)
            best = ad_mul(tape, best, ad_affine(tape, best, -1, 2));
        gain = ad_add(tape, gain, ad_affine(tape, best, cell->weight, 0));
    }
    return gain;
}

void information_gain_remove_seen(struct boundary_cells *boundary, struct fuzzy_filter filter,
                                  struct pose view)
{
    size_t kept = 0;
    for (size_t i = 0; i < boundary->count; i++)
        if (information_gain_filter(filter, view, &boundary->at[i]) < 1)
            boundary->at[kept++] = boundary->at[i];
    boundary->count = kept;
}
