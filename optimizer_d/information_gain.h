/* The differentiable information gain of Deng et al. (arXiv:2011.05323, "the paper"): a sum over
 * boundary cells, each weighted by a fuzzy filter that says how nearly a view sees it. We add a
 * factor for occlusion to the filter.
 *
 * This is the plain reference implementation. fused_gain.h computes the same gain faster. Positions
 * are in metres and headings in radians, in the map frame. */
#pragma once
#include "common/geometry/geometry.h"
#include "optimizer_d/autodiff.h"

enum { MAX_VIEWS = 32 }; /* one for each bit of boundary_cell.occluded_views */

/* A pose that can be differentiated: the paper's view-point, xi. */
struct ad_pose {
    struct ad_var x, y, yaw;
};

/* The parameters of the fuzzy filter, Phi. */
struct fuzzy_filter {
    double range_m;      /* the distance factor is 1 up to this range: the paper's R_max */
    double fade_m;       /* beyond the range, it falls linearly to 0 over this distance */
    double cos_half_fov; /* cosine of half the field of view; -1 for 360 degrees */
    bool smooth_top;     /* the gain uses Phi * (2 - Phi), which has no corner at Phi = 1 */
};

/* A point that is worth observing. */
struct boundary_cell {
    struct point centre;
    double weight; /* the gain for seeing it: the paper's boundariness, M_bd */
    /* The cell is visible from a wedge between two shadows. Each vector is the normal of one side
     * of the wedge and points into the shadow, in 1/m. The occlusion factor is 1 minus its dot
     * product with the vector from the cell to the view. A side with no shadow has a zero vector.
     */
    struct point shadow_normals[2];
    uint32_t occluded_views; /* bit v is set if view v gets no gain from this cell */
    double depth_m;          /* how far it lies inside a closed region of predicted floor */
    bool is_open;            /* the predicted floor goes on behind it */
};
struct boundary_cells LIST_OF(struct boundary_cell);

/* Returns the filter of equations 10 and 11, which falls to 0 at twice the sensor's range. */
struct fuzzy_filter information_gain_paper_filter(double range_m, double fov_rad);
/* True if the field of view is 360 degrees, so that the heading has no effect. */
bool information_gain_is_omnidirectional(struct fuzzy_filter filter);
/* Returns Phi of equation 12, times the occlusion factor. It is 1 inside the field of view, and
 * falls to 0 beyond the range, directly behind the sensor and in shadow. */
double information_gain_filter(struct fuzzy_filter filter, struct pose view,
                               const struct boundary_cell *cell);
/* Returns the sum over the cells of each cell's weight times its largest Phi among the views. For
 * one view this is IG_view (equation 13); for several it is IG_path (the last line of Algorithm 1).
 * `count` is at most MAX_VIEWS. */
struct ad_var information_gain_of_views(struct tape *tape, struct fuzzy_filter filter,
                                        const struct ad_pose *views, size_t count,
                                        const struct boundary_cells *boundary);
/* Removes the cells that are inside the field of view of `view`. Algorithm 1 does this for the two
 * fixed ends of a path. */
void information_gain_remove_seen(struct boundary_cells *boundary, struct fuzzy_filter filter,
                                  struct pose view);
