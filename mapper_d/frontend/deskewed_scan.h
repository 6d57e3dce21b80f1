/* A scan that is corrected for the robot's motion during it (deskew.h), so that each beam has its
 * own origin. */
#pragma once
#include "common/geometry/geometry.h"

/* Up to this range, every supported lidar is precise and seldom wrong. For the returns from beyond
 * it, see far_returns.h. */
#define NEAR_RANGE_M 3.5

struct deskewed_beam {
    struct point origin;
    double angle_rad;
    double range_m; /* 0 for no return, and -1 for a faulty beam that gives no information */
};

/* A zeroed struct is an empty scan. Release it with free(scan.beams.at). */
struct deskewed_scan {
    struct LIST_OF(struct deskewed_beam) beams; /* in order of increasing bearing */
    double range_min_m, range_max_m;            /* the limits of the lidar */
    struct point robot; /* the robot's position, in the same frame as the beams */
    double far_noise;   /* the sigma of a range beyond NEAR_RANGE_M, as a fraction of it */
    bool near_only;     /* it is drawn into the grid only up to NEAR_RANGE_M */
};

/* Transforms `scan` from the robot frame to the frame in which the robot is at `pose`. The result
 * replaces the contents of `moved`, which must be a different scan. */
void deskewed_scan_transform(struct deskewed_scan *moved, const struct deskewed_scan *scan,
                             struct pose pose);
/* Averages each range with its two neighbours, where the three are collinear to within the
 * noise. */
void deskewed_scan_smooth(struct deskewed_scan *scan);

/* The standard deviation of a range. Low-cost lidars have about 1 % of the range, and at least 1
 * cm. The upper limit is for long-range lidars, which do better than 1 % far away. */
static inline double range_sigma_m(double range_m)
{
    return clamp(0.01 * range_m, 0.01, 0.035);
}

/* The same, where the measured `far_noise` makes it larger. */
static inline double far_range_sigma_m(double range_m, double far_noise)
{
    return max_d(range_sigma_m(range_m), range_m > NEAR_RANGE_M ? far_noise * range_m : 0);
}

/* The range up to which a return's standard deviation is at most `sigma_m`. It is at least
 * NEAR_RANGE_M, and may be infinite. */
static inline double precise_range_m(const struct deskewed_scan *scan, double sigma_m)
{
    return scan->far_noise > 0 ? max_d(NEAR_RANGE_M, sigma_m / scan->far_noise) : INFINITY;
}
