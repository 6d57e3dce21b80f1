#include "mapper_d/frontend/deskew.h"

/* No robot moves this far during a scan; its odometry has leapt. */
#define FARTHEST_M 2.0

static void start(struct placed_scan *placed, const struct scan_message *scan)
{
    placed->beams.count = 0;
    placed->range_min_m = scan->range_min_m;
    placed->range_max_m = scan->range_max_m;
}

static void add_beam(struct placed_scan *placed, const struct scan_message *scan, struct pose then)
{
    size_t i = placed->beams.count;
    if (square(then.x) + square(then.y) > square(FARTHEST_M))
        then = (struct pose){0, 0, 0};
    struct point origin =
        point_from_frame(then, (struct point){scan->origin_x_m, scan->origin_y_m});
    LIST_ADD(&placed->beams, (struct placed_beam){origin, then.yaw + scan->bearings_rad.at[i],
                                                  scan->ranges_m.at[i]});
}

void deskew_by_odometry(struct placed_scan *placed, const struct message *scan,
                        const struct odom_history *history, const struct odometry_model *model)
{
    struct float_array ages = scan->scan.ages_s;
    struct pose now = odom_history_at(history, scan->stamp_ns);
    start(placed, &scan->scan);
    for (size_t i = 0; i < scan->scan.ranges_m.count; i++) {
        struct stride back = {0};
        if (ages.count) {
            struct pose then = odom_history_at(history, scan->stamp_ns - nanoseconds(ages.at[i]));
            back = (struct stride){pose_relative(now, then), -ages.at[i]};
        }
        add_beam(placed, &scan->scan, odometry_corrected(model, back));
    }
}

void deskew_evenly(struct placed_scan *placed, const struct message *scan, struct stride stride)
{
    struct float_array ages = scan->scan.ages_s;
    struct pose before = pose_inverse(stride.motion);
    start(placed, &scan->scan);
    for (size_t i = 0; i < scan->scan.ranges_m.count; i++) {
        double share = ages.count && stride.duration_s > 0 ? ages.at[i] / stride.duration_s : 0;
        add_beam(placed, &scan->scan,
                 pose_lerp((struct pose){0, 0, 0}, before, clamp(share, -1, 1)));
    }
}
