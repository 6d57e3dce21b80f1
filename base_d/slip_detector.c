#include "base_d/slip_detector.h"

#define BIN_RAD (2 * PI / PROFILE_BINS)
/* Neighbouring ranges further apart than this share are an edge or a grazed wall: too unsteady. */
#define SMOOTH_SHARE 0.12
/* A surface has a vote if the two cases put it this far apart. */
#define TELLING_M (0.6 * SLIP_CHECK_M)
/* It has stayed if it has moved by less than this share of what odometry says. */
#define STAYED_SHARE 0.3
/* A reference this far back is from before a gap in the scans. */
#define FARTHEST_M (4 * SLIP_CHECK_M)
enum { MIN_VOTES = 6, MIN_MAJORITY = 3 };

static double in_bins(double angle_rad)
{
    return (wrap_angle(angle_rad) + PI) / BIN_RAD;
}

static void take_profile(struct profile *profile, const struct message *message,
                         const struct odom_history *odometry, struct pose odom)
{
    const struct scan_message *scan = &message->scan;
    struct point mount = {scan->origin_x_m, scan->origin_y_m};
    *profile = (struct profile){odom, point_from_frame((struct pose){0, 0, odom.yaw}, mount)};
    int counts[PROFILE_BINS] = {0};

    for (size_t i = 0, last_bin = PROFILE_BINS; i < scan->ranges_m.count; i++) {
        if (scan->ranges_m.at[i] <= 0)
            continue;
        size_t bin = (size_t)in_bins(odom.yaw + scan->bearings_rad.at[i]) % PROFILE_BINS;
        if (scan->ages_s.count && bin != last_bin) { /* once a bin is exact enough */
            odom = odom_history_at(odometry, message->stamp_ns - nanoseconds(scan->ages_s.at[i]));
            bin = (size_t)in_bins(odom.yaw + scan->bearings_rad.at[i]) % PROFILE_BINS;
        }
        profile->ranges_m[bin] +=
            (scan->ranges_m.at[i] - profile->ranges_m[bin]) / (float)++counts[bin];
        profile->places[bin] = position(odom);
        last_bin = bin;
    }
}

/* How much farther the surface in the profile is than the point; NAN if it has none there. */
static double misfit_m(const struct profile *profile, struct point p)
{
    double place = in_bins(bearing(profile->mount, p)) + PROFILE_BINS - 0.5;
    double a = profile->ranges_m[(size_t)place % PROFILE_BINS];
    double b = profile->ranges_m[((size_t)place + 1) % PROFILE_BINS];
    if (a <= 0 || b <= 0 || fabs(a - b) > SMOOTH_SHARE * min_d(a, b))
        return NAN;
    return a + (b - a) * (place - floor(place)) - distance(profile->mount, p);
}

static bool has_stayed(const struct profile *before, const struct profile *now)
{
    int stayed = 0, moved = 0;
    for (int bin = 0; bin < PROFILE_BINS; bin++) {
        if (now->ranges_m[bin] <= 0 || before->ranges_m[bin] <= 0)
            continue;
        struct point p = point_towards(now->mount, (bin + 0.5) * BIN_RAD - PI, now->ranges_m[bin]);
        struct point shifted = {p.x + now->places[bin].x - before->places[bin].x,
                                p.y + now->places[bin].y - before->places[bin].y};
        double seen_m = misfit_m(before, p), expected_m = seen_m - misfit_m(before, shifted);
        if (fabs(expected_m) > TELLING_M)
            ++*(fabs(seen_m / expected_m) < STAYED_SHARE ? &stayed : &moved);
    }
    return stayed >= MIN_VOTES && stayed >= MIN_MAJORITY * moved;
}

bool slip_take_scan(struct slip *slip, const struct message *scan,
                    const struct odom_history *odometry)
{
    struct pose odom = odom_history_at(odometry, scan->stamp_ns);
    double way_m = distance(position(odom), position(slip->reference.odom));
    if (slip->has_reference && way_m < SLIP_CHECK_M)
        return false;
    struct profile now;
    take_profile(&now, scan, odometry, odom);
    bool stayed = slip->has_reference && way_m < FARTHEST_M && has_stayed(&slip->reference, &now);
    *slip = (struct slip){true, now};
    return stayed;
}
