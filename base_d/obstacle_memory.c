#include "base_d/obstacle_memory.h"

/* After this time, odometry has drifted and people have walked away. */
#define MAX_AGE_S 20.0
/* Neighbouring ranges that differ by less than this belong to one surface. They are averaged to
 * reduce noise. */
#define SAME_SURFACE_M 0.04
/* Two beams that are further apart than this do not cover the directions between them. */
#define MAX_BEAM_GAP_DEG 10
/* A point is forgotten when beams have passed through it for SEEN_THROUGH_S, or have given no
 * reading there for UNSEEN_S. That is less than the path follower waits for a way to clear. */
#define SEEN_THROUGH_S 0.7
#define UNSEEN_S 3.0
#define MAX_SCAN_PERIOD_S 0.25 /* the scan after a gap counts for no more than this */
enum { MAX_POINTS = 4096, SMOOTHING_BEAMS = 2 /* on each side */ };

/* The index of the first beam at or after `bearing_rad`, or the beam count if there is none. */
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

/* What a scan shows at a stored point. */
enum sighting { OUT_OF_VIEW, UNSEEN, SEEN_THROUGH, SEEN_AGAIN };

/* Judges the point `p` of the robot frame by the beams on either side of it. */
static enum sighting look_at(const struct scan_message *scan, struct point p)
{
    struct point origin = {scan->origin_x_m, scan->origin_y_m};
    size_t count = scan->ranges_m.count;
    if (!count)
        return OUT_OF_VIEW;
    double angle = bearing(origin, p), range_m = distance(origin, p);
    size_t after = beam_after(scan, angle) % count, before = (after + count - 1) % count;
    double gap = fabs(wrap_angle(scan->bearings_rad.at[after] - scan->bearings_rad.at[before]));
    bool between = fabs(wrap_angle(angle - scan->bearings_rad.at[after])) <= gap;
    double low_m = min_d(scan->ranges_m.at[before], scan->ranges_m.at[after]);
    double high_m = max_d(scan->ranges_m.at[before], scan->ranges_m.at[after]);
    if (!between || gap >= radians(MAX_BEAM_GAP_DEG) || low_m < 0)
        return OUT_OF_VIEW;
    if (low_m > range_m + SAME_SURFACE_M)
        return SEEN_THROUGH;
    if (range_m < scan->range_min_m)
        return OUT_OF_VIEW;
    double nearest_m = low_m > 0 ? low_m : high_m;
    bool measured = nearest_m > 0 && range_m >= nearest_m - SAME_SURFACE_M &&
                    range_m <= high_m + SAME_SURFACE_M;
    return measured ? SEEN_AGAIN : UNSEEN;
}

/* Updates the point's decay, and returns whether to keep it. The scan's own point replaces one that
 * is seen again, so that noise does not add up. */
static bool survives_scan(struct obstacle_point *stored, const struct message *scan,
                          struct pose odom)
{
    enum sighting sighting = look_at(&scan->scan, point_in_frame(odom, stored->position));
    double period_s = clamp(seconds(scan->stamp_ns - stored->checked_ns), 0, MAX_SCAN_PERIOD_S);
    stored->checked_ns = scan->stamp_ns;
    if (sighting != OUT_OF_VIEW)
        stored->decay += period_s / (sighting == SEEN_THROUGH ? SEEN_THROUGH_S : UNSEEN_S);
    return sighting != SEEN_AGAIN && stored->decay < 1;
}

static void remove_outdated(struct obstacle_memory *memory, const struct message *scan,
                            struct pose odom, double max_distance_m)
{
    size_t kept = 0;
    for (size_t i = 0; i < memory->count; i++) {
        struct obstacle_point stored = memory->at[i];
        bool old =
            seconds(scan->stamp_ns - stored.stamp_ns) > MAX_AGE_S || memory->count - i > MAX_POINTS;
        if (!old && distance(stored.position, position(odom)) < max_distance_m &&
            survives_scan(&stored, scan, odom))
            memory->at[kept++] = stored;
    }
    memory->count = kept;
}

static double smoothed_range(struct float_array ranges, size_t i)
{
    double sum = 0, count = 0;
    size_t first = i > SMOOTHING_BEAMS ? i - SMOOTHING_BEAMS : 0;
    for (size_t j = first; j <= i + SMOOTHING_BEAMS && j < ranges.count; j++) {
        if (ranges.at[j] > 0 && fabsf(ranges.at[j] - ranges.at[i]) < SAME_SURFACE_M) {
            sum += ranges.at[j];
            count++;
        }
    }
    return sum / count;
}

void obstacle_memory_add_scan(struct obstacle_memory *memory, const struct message *message,
                              const struct odom_history *odometry, double robot_radius_m)
{
    const struct scan_message *scan = &message->scan;
    struct point origin = {scan->origin_x_m, scan->origin_y_m};
    double max_distance_m = robot_radius_m + OBSTACLE_RANGE_M;
    remove_outdated(memory, message, odom_history_at(odometry, message->stamp_ns), max_distance_m);
    for (size_t i = 0; i < scan->ranges_m.count; i++) {
        if (scan->ranges_m.at[i] <= 0 ||
            scan->ranges_m.at[i] > max_distance_m + hypot(origin.x, origin.y))
            continue;
        int64_t when_ns =
            message->stamp_ns - (scan->ages_s.count ? nanoseconds(scan->ages_s.at[i]) : 0);
        struct point hit =
            point_towards(origin, scan->bearings_rad.at[i], smoothed_range(scan->ranges_m, i));
        LIST_ADD(memory,
                 (struct obstacle_point){point_from_frame(odom_history_at(odometry, when_ns), hit),
                                         message->stamp_ns, message->stamp_ns});
    }
}

void obstacle_memory_in_robot_frame(const struct obstacle_memory *memory, struct pose odom,
                                    struct points *obstacles)
{
    obstacles->count = 0;
    for (size_t i = 0; i < memory->count; i++)
        LIST_ADD(obstacles, point_in_frame(odom, memory->at[i].position));
}

double obstacle_memory_free_distance(const struct points *obstacles, double angle_rad,
                                     double radius_m)
{
    double c = cos(angle_rad), s = sin(angle_rad), free_m = OBSTACLE_RANGE_M;
    for (size_t i = 0; i < obstacles->count; i++) {
        struct point p = obstacles->at[i];
        double ahead = c * p.x + s * p.y, lateral = c * p.y - s * p.x;
        if (ahead > 0 && fabs(lateral) < radius_m)
            free_m = min_d(free_m, ahead - sqrt(square(radius_m) - square(lateral)));
    }
    return max_d(free_m, 0);
}
