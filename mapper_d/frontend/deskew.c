#include "mapper_d/frontend/deskew.h"

/* No robot moves this far during one scan. A larger motion is a jump in odometry, and is
 * ignored. */
#define MAX_MOTION_M 2.0

static void start_scan(struct deskewed_scan *deskewed, const struct scan_message *scan)
{
    deskewed->beams.count = 0;
    deskewed->range_min_m = scan->range_min_m;
    deskewed->range_max_m = scan->range_max_m;
}

static void add_beam(struct deskewed_scan *deskewed, const struct scan_message *scan,
                     struct pose robot_at_beam)
{
    size_t i = deskewed->beams.count;
    if (square(robot_at_beam.x) + square(robot_at_beam.y) > square(MAX_MOTION_M))
        robot_at_beam = (struct pose){0, 0, 0};
    struct point origin =
        point_from_frame(robot_at_beam, (struct point){scan->origin_x_m, scan->origin_y_m});
    LIST_ADD(&deskewed->beams,
             (struct deskewed_beam){origin, robot_at_beam.yaw + scan->bearings_rad.at[i],
                                    scan->ranges_m.at[i]});
}

void deskew_by_odometry(struct deskewed_scan *deskewed, const struct message *scan,
                        const struct odom_history *history, const struct odometry_model *model)
{
    struct float_array ages = scan->scan.ages_s;
    int64_t now_ns = odometry_scan_time_ns(model, scan->stamp_ns);
    struct pose now = odom_history_at(history, now_ns);
    start_scan(deskewed, &scan->scan);
    for (size_t i = 0; i < scan->scan.ranges_m.count; i++) {
        struct odom_delta to_beam_time = {0};
        if (ages.count) {
            struct pose robot_at_beam = odom_history_at(history, now_ns - nanoseconds(ages.at[i]));
            to_beam_time = (struct odom_delta){pose_relative(now, robot_at_beam), -ages.at[i]};
        }
        add_beam(deskewed, &scan->scan, odometry_corrected(model, to_beam_time));
    }
}

void deskew_by_constant_velocity(struct deskewed_scan *deskewed, const struct message *scan,
                                 struct odom_delta delta)
{
    struct float_array ages = scan->scan.ages_s;
    struct pose previous_pose = pose_inverse(delta.motion);
    start_scan(deskewed, &scan->scan);
    for (size_t i = 0; i < scan->scan.ranges_m.count; i++) {
        double fraction = ages.count && delta.duration_s > 0 ? ages.at[i] / delta.duration_s : 0;
        add_beam(deskewed, &scan->scan,
                 pose_lerp((struct pose){0, 0, 0}, previous_pose, clamp(fraction, -1, 1)));
    }
}
