#include "mapper_d/frontend/deskewed_scan.h"

#include <assert.h>

void deskewed_scan_transform(struct deskewed_scan *moved, const struct deskewed_scan *scan,
                             struct pose pose)
{
    assert(moved != scan);
    double c = cos(pose.yaw), s = sin(pose.yaw);
    moved->beams.count = 0;
    moved->range_min_m = scan->range_min_m;
    moved->range_max_m = scan->range_max_m;
    moved->far_noise = scan->far_noise;
    moved->near_only = scan->near_only;
    moved->robot = position(pose);
    for (size_t i = 0; i < scan->beams.count; i++) {
        struct deskewed_beam beam = scan->beams.at[i];
        beam.origin = (struct point){pose.x + c * beam.origin.x - s * beam.origin.y,
                                     pose.y + s * beam.origin.x + c * beam.origin.y};
        beam.angle_rad += pose.yaw;
        LIST_ADD(&moved->beams, beam);
    }
}

void deskewed_scan_smooth(struct deskewed_scan *scan)
{
    /* The bend is the second difference of the ranges. Noise alone gives it a standard deviation of
     * sqrt(6) range sigmas, and the limit is about 2.5 times that. */
    const double max_bend_sigmas = 6;
    struct deskewed_beam *beams = scan->beams.at;
    double before_m = 0;
    for (size_t i = 0; i + 1 < scan->beams.count; i++) {
        double own_m = beams[i].range_m, after_m = beams[i + 1].range_m;
        double bend_m = before_m + after_m - 2 * own_m;
        if (before_m > 0 && own_m > 0 && after_m > 0 &&
            fabs(bend_m) < max_bend_sigmas * far_range_sigma_m(own_m, scan->far_noise))
            beams[i].range_m += bend_m / 3;
        before_m = own_m;
    }
}
