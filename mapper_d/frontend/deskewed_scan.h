/* A scan with the robot's motion during it taken out: each beam has its own origin. */
#pragma once
#include "common/geometry/geometry.h"

/* The range is as in a scan. */
struct placed_beam {
    struct point origin;
    double angle_rad, range_m;
};

/* Zeroed, it is empty; release it with free(scan.beams.at). */
struct placed_scan {
    struct LIST_OF(struct placed_beam) beams; /* by rising bearing */
    double range_min_m, range_max_m;
    struct point robot;
};

/* Sets `moved` to a scan in the robot's frame, as seen with the robot at `pose`. */
void placed_scan_move(struct placed_scan *moved, const struct placed_scan *scan, struct pose pose);
/* Averages each range with its two neighbours where all three lie in a row, to within the noise. */
void placed_scan_smooth(struct placed_scan *scan);

/* As low-cost lidars err; those that reach far do better than 1 % out there. */
static inline double range_error_m(double range_m)
{
    return clamp(0.01 * range_m, 0.01, 0.035);
}
