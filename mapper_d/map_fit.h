/* Measures how well the keyframes fit the finished grid. A piece of surface that a scan saw fits if
 * the map has a wall there, and no other wall just in front of it. Surfaces count by their length,
 * so a near object weighs no more than a far wall. */
#pragma once
#include "mapper_d/grid/map_builder.h"

struct scan_fit {
    int64_t scan_number; /* as in struct keyframe */
    size_t judged;       /* its surfels that are near enough to be precise; never zero */
    size_t misfits;      /* of those */
    size_t doubles;      /* the misfits that lie on a wall of the map, behind another */
    /* The middle of the longest stretch of misfits, or else the robot, in the map frame. */
    struct point place;
};

/* Release it with free(fit.scans.at). */
struct map_fit {
    struct LIST_OF(struct scan_fit) scans; /* the oldest first; a large map is sampled */
    /* The length of the occupied cells that the scans ended in, and of those among them that lie
     * just behind another wall. A few bad scans hardly lower the fit, but can draw a second wall.
     */
    double wall_m, doubled_m;
    double misfit_m; /* the length of all cells with a misfit, however many scans saw it */
};

/* Checks the keyframes against the active grid, at the poses that it was drawn with. */
struct map_fit map_fit_measure(const struct map_builder *builder);
/* The sums of the counts over `count` scans. The rest is that of the scan with the
 * most misfits. */
struct scan_fit scan_fit_sum(const struct scan_fit *scans, size_t count);
/* Whether the map has a wall at `p`, to within the tolerance of the fit. */
bool map_fit_is_on_wall(const struct map *map, struct point p);

/* The fraction of the surfaces that fit. */
static inline double scan_fit_fraction(struct scan_fit fit)
{
    return 1 - (double)fit.misfits / (double)fit.judged;
}
