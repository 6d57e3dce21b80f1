#include "base_d/slip_detector.h"

#define BIN_RAD (2 * PI / SLIP_BINS)
/* Neighbouring bins that differ by more than this fraction show an edge or a wall at a grazing
 * angle. Their ranges are too unstable to use. */
#define MAX_RANGE_STEP_FRACTION 0.12
/* A bin votes only if the motion that odometry reports would change its range by this much, and
 * by more than the step to the next bin. A missing beam shifts a bin's mean by a part of that step.
 */
#define MIN_RANGE_CHANGE_M (0.6 * SLIP_CHECK_M)
/* A bin votes "stationary" if its range changed by less than this fraction of the expected
 * change. */
#define STATIONARY_FRACTION 0.3
/* A reference scan this far back was taken before a gap in the scans, and is not used. */
#define MAX_REFERENCE_DISTANCE_M (4 * SLIP_CHECK_M)
/* A larger change than this multiple of the expected one comes from something that moves. */
#define MAX_MOVED_FRACTION 1.7
/* People who keep pace with the robot also vote "stationary". So the surfaces that do must together
 * be wider than two people. */
#define MIN_STATIONARY_WIDTH_M 1.3
/* A person who follows the robot fills fewer bins than this, and a close wall fills more. */
enum { FOLLOWER_BINS = SLIP_BINS / 6 };
enum { MIN_VOTES = 6, MIN_VOTE_RATIO = 3, MIN_MOVED_VOTES = 4 };

struct votes {
    int stationary, stationary_ahead, moved, other;
    double stationary_width_m;
};

static double bin_coordinate(double angle_rad)
{
    return (wrap_angle(angle_rad) + PI) / BIN_RAD;
}

static void bin_scan(struct binned_scan *binned, const struct message *message,
                     const struct odom_history *odometry, struct pose odom)
{
    const struct scan_message *scan = &message->scan;
    struct point mount = {scan->origin_x_m, scan->origin_y_m};
    *binned = (struct binned_scan){odom, point_from_frame((struct pose){0, 0, odom.yaw}, mount)};
    int counts[SLIP_BINS] = {0};

    for (size_t i = 0, last_bin = SLIP_BINS; i < scan->ranges_m.count; i++) {
        if (scan->ranges_m.at[i] <= 0)
            continue;
        size_t bin = (size_t)bin_coordinate(odom.yaw + scan->bearings_rad.at[i]) % SLIP_BINS;
        if (scan->ages_s.count && bin != last_bin) { /* one pose per bin is enough */
            odom = odom_history_at(odometry, message->stamp_ns - nanoseconds(scan->ages_s.at[i]));
            bin = (size_t)bin_coordinate(odom.yaw + scan->bearings_rad.at[i]) % SLIP_BINS;
        }
        counts[bin]++;
        float *mean_m = &binned->ranges_m[bin];
        *mean_m += (scan->ranges_m.at[i] - *mean_m) / (float)counts[bin];
        binned->positions[bin] = position(odom);
        last_bin = bin;
    }
}

/* The scan's interpolated range towards `p`, minus the distance to `p`. Returns NAN if the scan has
 * no smooth surface in that direction. Raises `*step_m` to the difference of the two bins. */
static double range_residual_m(const struct binned_scan *binned, struct point p, double *step_m)
{
    double coordinate = bin_coordinate(bearing(binned->mount, p)) + SLIP_BINS - 0.5;
    double a = binned->ranges_m[(size_t)coordinate % SLIP_BINS];
    double b = binned->ranges_m[((size_t)coordinate + 1) % SLIP_BINS];
    if (a <= 0 || b <= 0 || fabs(a - b) > MAX_RANGE_STEP_FRACTION * min_d(a, b))
        return NAN;
    *step_m = max_d(*step_m, fabs(a - b));
    return a + (b - a) * (coordinate - floor(coordinate)) - distance(binned->mount, p);
}

static struct votes count_votes(const struct binned_scan *before, const struct binned_scan *now)
{
    struct votes votes = {0};
    for (int bin = 0; bin < SLIP_BINS; bin++) {
        if (now->ranges_m[bin] <= 0 || before->ranges_m[bin] <= 0)
            continue;
        double angle_rad = (bin + 0.5) * BIN_RAD - PI;
        struct point p = point_towards(now->mount, angle_rad, now->ranges_m[bin]);
        struct point shifted = {p.x + now->positions[bin].x - before->positions[bin].x,
                                p.y + now->positions[bin].y - before->positions[bin].y};
        double step_m = 0, observed_m = range_residual_m(before, p, &step_m);
        double expected_m = observed_m - range_residual_m(before, shifted, &step_m);
        if (isnan(expected_m) || fabs(expected_m) <= max_d(MIN_RANGE_CHANGE_M, step_m))
            continue;
        double fraction = observed_m / expected_m;
        if (fabs(fraction) < STATIONARY_FRACTION) {
            votes.stationary++;
            votes.stationary_ahead += cos(angle_rad - now->odom.yaw) > 0;
            votes.stationary_width_m += hypot(now->ranges_m[bin] * BIN_RAD, step_m);
        } else if (fraction > 0 && fraction < MAX_MOVED_FRACTION) {
            votes.moved++;
        } else {
            votes.other++;
        }
    }
    return votes;
}

static enum scan_motion judge_votes(struct votes votes)
{
    if (votes.moved >= MIN_MOVED_VOTES && votes.moved > votes.stationary)
        return MOTION_CONFIRMED;
    if (votes.stationary < MIN_VOTES ||
        votes.stationary < MIN_VOTE_RATIO * (votes.moved + votes.other))
        return MOTION_UNKNOWN;
    if (votes.stationary_width_m > MIN_STATIONARY_WIDTH_M)
        return MOTION_NONE;
    bool follower = votes.stationary_ahead < MIN_VOTES && votes.stationary < FOLLOWER_BINS;
    return follower ? MOTION_UNKNOWN : MOTION_PACE_KEPT;
}

enum scan_motion slip_detector_add_scan(struct slip_detector *detector, const struct message *scan,
                                        const struct odom_history *odometry)
{
    struct pose odom = odom_history_at(odometry, scan->stamp_ns);
    double distance_m = distance(position(odom), position(detector->reference.odom));
    if (detector->has_reference && distance_m < SLIP_CHECK_M)
        return MOTION_PENDING;
    struct binned_scan now;
    bin_scan(&now, scan, odometry, odom);
    enum scan_motion motion = MOTION_NO_REFERENCE;
    if (detector->has_reference && distance_m < MAX_REFERENCE_DISTANCE_M)
        motion = judge_votes(count_votes(&detector->reference, &now));
    *detector = (struct slip_detector){true, now};
    return motion;
}
