/* Whether two scans and the odometry between them tell the same story. */
#pragma once
#include "common/geometry/geometry.h"

struct agreement {
    double share;     /* of the later scan's points that the best story explains */
    double yaw_deg;   /* to add to lidar.yaw_deg */
    bool mirrored;    /* the lidar saw the robot turn the other way */
    bool stood_still; /* it saw no motion at all */
};

/* The scans are centred on the lidar, and `motion` is its later pose in its earlier one. It should
 * hold both some way and some turn. */
struct agreement agreement_find(const struct points *before, const struct points *after,
                                struct pose motion);
