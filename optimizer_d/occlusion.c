#include "optimizer_d/occlusion.h"

#include <assert.h>

enum { QUARTER_TURN = VISIBILITY_RAYS / 4 }; /* in rays */
#define DEPTH_TOLERANCE_M 1e-3               /* the depths of the rays are rounded to floats */
/* A view counts as occluded if the wedge overestimates its filter by this much or more. */
#define MAX_WEDGE_ERROR 0.3

/* The unblocked ray from a cell that passes nearest to a view. */
struct sight_line {
    int ray;
    double depth_m; /* the length that a ray needs in order to reach the view */
    double phi;     /* the filter without its angle factor; 0 if there is no such ray */
};

/* Searches up to 45 degrees to each side of the ray that points at the view. */
static struct sight_line nearest_sight_line(const struct visibility *visibility,
                                            struct fuzzy_filter filter, struct point view)
{
    double range_m = distance(visibility->from, view);
    double phi_distance =
        min_d(1 - (range_m - filter.range_m) / filter.fade_m, 1); /* equation 10 */
    if (phi_distance <= 0)
        return (struct sight_line){0};
    int direct_ray = visibility_ray_to(visibility, view);
    for (int offset = 0; offset < QUARTER_TURN / 2; offset++) {
        double angle = offset * VISIBILITY_STEP_RAD;
        double phi_shadow = 1 - angle * range_m / filter.fade_m;
        double along_ray_m = range_m * (1 - square(angle) / 2); /* about range_m * cos(angle) */
        double depth_m = min_d(along_ray_m, filter.range_m) - DEPTH_TOLERANCE_M;
        for (int side = -1; phi_shadow > 0 && side <= 1; side += 2) {
            int ray = (direct_ray + side * offset + VISIBILITY_RAYS) % VISIBILITY_RAYS;
            if (visibility_depth(visibility, ray) >= depth_m)
                return (struct sight_line){ray, depth_m, phi_distance * phi_shadow};
        }
    }
    return (struct sight_line){0};
}

/* Returns the outward normal of the wedge's last ray on one side (1 is anticlockwise, -1 is
 * clockwise), with the length 1 / fade_m. Returns zero if no ray within a quarter turn is blocked.
 */
static struct point shadow_normal(const struct visibility *visibility, struct sight_line line,
                                  int side, double fade_m)
{
    for (int offset = 0; offset < QUARTER_TURN; offset++) {
        int ray = line.ray + side * offset;
        if (visibility_depth(visibility, ray + side) < line.depth_m) {
            double normal_rad = ray * VISIBILITY_STEP_RAD + side * PI / 2;
            return point_towards((struct point){0, 0}, normal_rad, 1 / fade_m);
        }
    }
    return (struct point){0, 0};
}

/* Is 1 inside the wedge, and falls linearly outside it. It is not clamped at 0. */
static double occlusion_factor(const struct boundary_cell *cell, struct point view)
{
    double deepest = 0;
    for (int side = 0; side < 2; side++)
        deepest = max_d(deepest, cell->shadow_normals[side].x * (view.x - cell->centre.x) +
                                     cell->shadow_normals[side].y * (view.y - cell->centre.y));
    return 1 - deepest;
}

void occlusion_fit(struct boundary_cell *cell, const struct visibility *visibility,
                   struct fuzzy_filter filter, const struct pose *views, size_t count)
{
    assert(count <= MAX_VIEWS);
    struct sight_line lines[MAX_VIEWS], best = {0};
    size_t best_view = 0;
    for (size_t v = 0; v < count; v++) {
        lines[v] = nearest_sight_line(visibility, filter, position(views[v]));
        /* On a tie, take the farthest view, because its wedge is also valid for nearer views. */
        if (lines[v].phi > best.phi ||
            (lines[v].phi == best.phi && lines[v].depth_m > best.depth_m)) {
            best = lines[v];
            best_view = v;
        }
    }
    cell->occluded_views = UINT32_MAX;
    if (best.phi == 0)
        return;
    cell->shadow_normals[0] = shadow_normal(visibility, best, -1, filter.fade_m);
    cell->shadow_normals[1] = shadow_normal(visibility, best, 1, filter.fade_m);
    for (size_t v = 0; v < count; v++) {
        bool wedge_fits = lines[v].phi > 0 && occlusion_factor(cell, position(views[v])) <
                                                  lines[v].phi + MAX_WEDGE_ERROR;
        if (v == best_view || wedge_fits)
            cell->occluded_views &= ~(UINT32_C(1) << v);
    }
}
