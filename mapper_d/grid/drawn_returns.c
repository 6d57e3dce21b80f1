#include "mapper_d/grid/drawn_returns.h"

#include "common/messages/scan.h"

/* The largest standard deviation of a drawn return. */
#define MAX_DRAWN_SIGMA_M 0.04
/* A line is fitted to at most this many beams on each side. More would round off the corners. */
enum { MAX_BEAMS_PER_SIDE = 3 };
/* At least this fraction of those beams must have a return. */
#define MIN_RETURN_FRACTION 0.7
/* In sigmas of a raw range. Smoothing leaves 0.58 of them, so this is about three of its own. */
#define MAX_RESIDUAL_SIGMAS 1.8
/* A spike reaches this much further than the beams on each side of it. Noise and the corner of a
 * room give less. */
#define MIN_SPIKE_M 0.12
enum { SPIKE_NEIGHBOURS = 2 };

/* Whether beam `i` alone goes through the surface that its neighbours end on. It is false, or has
 * found a slit. A lone return in front of its neighbours may be a leg, and is no spike. */
static bool is_spike(const struct deskewed_scan *scan, size_t i)
{
    const struct deskewed_beam *beams = scan->beams.at;
    size_t count = scan->beams.count, returns = 0;
    for (size_t step = 1; step <= SPIKE_NEIGHBOURS; step++) {
        double before_m = i >= step ? beams[i - step].range_m : 0;
        double after_m = i + step < count ? beams[i + step].range_m : 0;
        if (max_d(before_m, after_m) > beams[i].range_m - MIN_SPIKE_M)
            return false;
        returns += (size_t)(before_m > 0) + (size_t)(after_m > 0);
    }
    return returns > SPIKE_NEIGHBOURS;
}

/* Returns the range of beam `i` on the line through the `side` beams on each side of it, or
 * RANGE_FAULTY if they form none. Along a straight wall, the inverse of the range is very nearly
 * linear in the bearing, so this is a linear regression. */
static double range_on_line(const struct deskewed_scan *scan, size_t i, size_t side, double sigma_m)
{
    if (i < side || i + side >= scan->beams.count)
        return RANGE_FAULTY;
    const struct deskewed_beam *own = &scan->beams.at[i];
    double n = 0, x = 0, y = 0, xx = 0, xy = 0;
    for (const struct deskewed_beam *beam = own - side; beam <= own + side; beam++) {
        if (beam->range_m <= 0)
            continue;
        double offset = (double)(beam - own);
        n++;
        x += offset;
        y += 1 / beam->range_m;
        xx += square(offset);
        xy += offset / beam->range_m;
    }
    if (n < MIN_RETURN_FRACTION * (double)(2 * side + 1))
        return RANGE_FAULTY;
    double slope = (n * xy - x * y) / (n * xx - x * x), inverse = (y - slope * x) / n;
    for (const struct deskewed_beam *beam = own - side; beam <= own + side; beam++) {
        double relative_error = beam->range_m * (inverse + slope * (double)(beam - own)) - 1;
        if (beam->range_m > 0 &&
            fabs(relative_error) > MAX_RESIDUAL_SIGMAS * sigma_m / own->range_m)
            return RANGE_FAULTY;
    }
    return 1 / inverse;
}

static double drawn_range_m(const struct deskewed_scan *scan, size_t i)
{
    double range_m = scan->beams.at[i].range_m;
    if (range_m <= NEAR_RANGE_M)
        return is_spike(scan, i) ? RANGE_FAULTY : range_m;
    if (scan->near_only)
        return RANGE_FAULTY;
    double sigma_m = far_range_sigma_m(range_m, scan->far_noise);
    double side = ceil((square(sigma_m / MAX_DRAWN_SIGMA_M) - 1) / 2);
    if (side <= 1) /* smoothing has already averaged it with one beam on each side */
        return range_m;
    return side <= MAX_BEAMS_PER_SIDE ? range_on_line(scan, i, (size_t)side, sigma_m)
                                      : RANGE_FAULTY;
}

void drawn_returns_select(struct deskewed_scan *drawn, const struct deskewed_scan *scan)
{
    deskewed_scan_transform(drawn, scan, (struct pose){0, 0, 0});
    drawn->robot = scan->robot;
    for (size_t i = 0; i < scan->beams.count; i++)
        drawn->beams.at[i].range_m = drawn_range_m(scan, i);
}
