#include "mapper_d/frontend/deskewed_scan.h"

void placed_scan_move(struct placed_scan *moved, const struct placed_scan *scan, struct pose pose)
{
    double c = cos(pose.yaw), s = sin(pose.yaw);
    moved->beams.count = 0;
    moved->range_min_m = scan->range_min_m;
    moved->range_max_m = scan->range_max_m;
    moved->robot = position(pose);
    for (size_t i = 0; i < scan->beams.count; i++) {
        struct placed_beam beam = scan->beams.at[i];
        beam.origin = (struct point){pose.x + c * beam.origin.x - s * beam.origin.y,
                                     pose.y + s * beam.origin.x + c * beam.origin.y};
        beam.angle_rad += pose.yaw;
        LIST_ADD(&moved->beams, beam);
    }
}

void placed_scan_smooth(struct placed_scan *scan)
{
    /* In range errors: two and a half standard deviations of the bend that noise alone makes. */
    const double most_bend = 6;
    struct placed_beam *beams = scan->beams.at;
    double before_m = 0;
    for (size_t i = 0; i + 1 < scan->beams.count; i++) {
        double own_m = beams[i].range_m, after_m = beams[i + 1].range_m;
        double bend_m = before_m + after_m - 2 * own_m;
        if (before_m > 0 && own_m > 0 && after_m > 0 &&
            fabs(bend_m) < most_bend * range_error_m(own_m))
            beams[i].range_m += bend_m / 3;
        before_m = own_m;
    }
}
