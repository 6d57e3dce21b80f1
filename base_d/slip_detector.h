/* Notices wheels that spin: odometry says that the robot has moved, and the scans that it has not.
 */
#pragma once
#include "common/geometry/odom_history.h"
#include "common/messages/message.h"

/* The odometry between two checks. The wheels may spin for up to twice this before one fails. */
#define SLIP_CHECK_M 0.12
enum { PROFILE_BINS = 120 };

/* A scan by its direction in the odometry frame, so that turning does not change it. */
struct profile {
    struct pose odom;
    struct point mount; /* the lidar from the axle, in the odometry frame's directions */
    struct point places[PROFILE_BINS]; /* where the robot was, by odometry, for each range */
    float ranges_m[PROFILE_BINS];      /* 0 for none */
};

/* Zeroed, it is ready. */
struct slip {
    bool has_reference;
    struct profile reference;
};

/* True if the robot has stayed where it was. Along bare walls with no end in sight, nobody can
 * tell, and it says false. */
bool slip_take_scan(struct slip *slip, const struct message *scan,
                    const struct odom_history *odometry);
