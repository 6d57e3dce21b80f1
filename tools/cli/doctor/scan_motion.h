/* Measures the lidar's motion between two scans by point-to-line ICP (iterative closest point), and
 * reports in which directions the surfaces in view can show a motion. */
#pragma once
#include "common/geometry/geometry.h"

struct measured_motion {
    bool found;         /* false if no guess fits, or two different rotations fit equally well */
    struct pose motion; /* the lidar's later pose relative to its earlier pose */
    /* The directions in which the translation is known: two in a corner, but only one beside a
     * single wall or in a corridor. The first has length 1. The second is shorter if fewer points
     * face it, so that it counts less. */
    struct point axes[2];
    size_t axis_count;
    double deviation_m; /* a rough standard deviation along the first axis; 0 if there is none */
};

/* Refines each guess of the motion, and returns the one that fits best. Each scan is in metres and
 * centred on the lidar. A guess has to be within about 0.1 m and 10 degrees of the truth. */
struct measured_motion scan_motion_find(const struct points *before, const struct points *after,
                                        const struct poses *guesses);
/* Returns the distance in metres between the measured translation and `expected`, along the known
 * axes only. */
double scan_motion_error_m(const struct measured_motion *measured, struct point expected);
