/* Hand-eye calibration in the plane: finds the lag, the handedness and the mounting with which the
 * lidar's motion agrees with odometry. The lag and the handedness are searched. For each, the
 * mounting has a closed form, which is reweighted against outliers. */
#pragma once
#include "tools/replay/calibration/lidar_steps.h"

struct odom_fix {
    int64_t stamp_ns;
    struct pose pose;
};
/* In order of strictly increasing stamps. */
struct odom_fixes LIST_OF(struct odom_fix);

struct hand_eye {
    double lag_s;      /* scans are stamped this much later than the odometry of the same moment */
    bool mirrored;     /* the bearings are negated before the mounting is applied */
    struct pose mount; /* the lidar's pose on the robot */
};

/* The parts of a hand_eye that may be estimated, as bits. */
enum { HAND_EYE_MIRROR = 1, HAND_EYE_YAW = 2, HAND_EYE_LAG = 4 };

/* Returns `stated`, with those of the `unknowns` replaced for which another value is clearly
 * better. The position is replaced together with the yaw or the handedness, or if it is far off.
 * Nothing is replaced unless the result explains most of the motion. */
struct hand_eye hand_eye_estimate(const struct lidar_steps *steps,
                                  const struct odom_fixes *odometry, struct hand_eye stated,
                                  unsigned unknowns);
