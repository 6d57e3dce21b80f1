#include "base_d/obstacle_memory.h"

/* Odometry is good for this long, and people move on. */
#define MEMORY_S 20.0
/* Neighbouring ranges this close are one surface, and their mean is less noisy. */
#define SAME_SURFACE_M 0.04
enum { MAX_SIGHTINGS = 4096 };

/* The first beam at or after that bearing; the count if there is none. */
static size_t beam_after(const struct scan_message *scan, double bearing_rad)
{
    size_t low = 0, high = scan->bearings_rad.count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (scan->bearings_rad.at[middle] < bearing_rad)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Whether the new scan looks at that point of the robot's frame, and so knows better. */
static bool is_in_view(const struct scan_message *scan, struct point p)
{
    struct point origin = {scan->origin_x_m, scan->origin_y_m};
    size_t count = scan->ranges_m.count;
    if (!count || distance(origin, p) < scan->range_min_m)
        return false;
    double angle = bearing(origin, p);
    size_t after = beam_after(scan, angle) % count, before = (after + count - 1) % count;
    double gap = fabs(wrap_angle(scan->bearings_rad.at[after] - scan->bearings_rad.at[before]));
    bool between = fabs(wrap_angle(angle - scan->bearings_rad.at[after])) <= gap;
    return between && gap < radians(10) && scan->ranges_m.at[after] >= 0;
}

static void forget(struct obstacles *obstacles, const struct message *scan, struct pose odom,
                   double reach_m)
{
    size_t kept = 0;
    for (size_t i = 0; i < obstacles->count; i++) {
        struct obstacle_point seen = obstacles->at[i];
        bool old = seconds(scan->stamp_ns - seen.stamp_ns) > MEMORY_S ||
                   obstacles->count - i > MAX_SIGHTINGS;
        if (!old && distance(seen.place, position(odom)) < reach_m &&
            !is_in_view(&scan->scan, point_in_frame(odom, seen.place)))
            obstacles->at[kept++] = seen;
    }
    obstacles->count = kept;
}

static double smoothed_range(struct float_array ranges, size_t i)
{
    double sum = 0, count = 0;
    for (size_t j = i > 2 ? i - 2 : 0; j <= i + 2 && j < ranges.count; j++) {
        if (ranges.at[j] > 0 && fabsf(ranges.at[j] - ranges.at[i]) < SAME_SURFACE_M) {
            sum += ranges.at[j];
            count++;
        }
    }
    return sum / count;
}

void obstacles_add_scan(struct obstacles *obstacles, const struct message *message,
                        const struct odom_history *odometry, double body_m)
{
    const struct scan_message *scan = &message->scan;
    struct point origin = {scan->origin_x_m, scan->origin_y_m};
    double reach_m = body_m + OBSTACLE_REACH_M;
    forget(obstacles, message, odom_history_at(odometry, message->stamp_ns), reach_m);
    for (size_t i = 0; i < scan->ranges_m.count; i++) {
        if (scan->ranges_m.at[i] <= 0 || scan->ranges_m.at[i] > reach_m + hypot(origin.x, origin.y))
            continue;
        int64_t when_ns =
            message->stamp_ns - (scan->ages_s.count ? nanoseconds(scan->ages_s.at[i]) : 0);
        struct point hit =
            point_towards(origin, scan->bearings_rad.at[i], smoothed_range(scan->ranges_m, i));
        LIST_ADD(obstacles,
                 (struct obstacle_point){point_from_frame(odom_history_at(odometry, when_ns), hit),
                                         message->stamp_ns});
    }
}

void obstacles_around(const struct obstacles *obstacles, struct pose odom, struct points *around)
{
    around->count = 0;
    for (size_t i = 0; i < obstacles->count; i++)
        LIST_ADD(around, point_in_frame(odom, obstacles->at[i].place));
}

double free_distance(const struct points *around, double angle_rad, double radius_m)
{
    double c = cos(angle_rad), s = sin(angle_rad), free_m = OBSTACLE_REACH_M;
    for (size_t i = 0; i < around->count; i++) {
        struct point p = around->at[i];
        double ahead = c * p.x + s * p.y, aside = c * p.y - s * p.x;
        if (ahead > 0 && fabs(aside) < radius_m)
            free_m = min_d(free_m, ahead - sqrt(square(radius_m) - square(aside)));
    }
    return max_d(free_m, 0);
}
