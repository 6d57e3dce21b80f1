/* Detects wheel slip: odometry says that the robot has moved, but the scans show that it has not.
 * Two scans are compared direction by direction, and each direction votes. */
#pragma once
#include "common/geometry/odom_history.h"
#include "common/messages/message.h"

/* The odometry distance between two checks. The wheels may slip for up to twice this distance
 * before it is detected. */
#define SLIP_CHECK_M 0.12
enum { SLIP_BINS = 120 };

/* What the scans say about a stretch of odometry. */
enum scan_motion {
    MOTION_PENDING,      /* the stretch is still too short to judge */
    MOTION_NO_REFERENCE, /* there is no earlier scan to compare with */
    MOTION_UNKNOWN,      /* the scans would look the same whether or not the robot moved */
    MOTION_CONFIRMED,
    MOTION_PACE_KEPT, /* something has kept its range, but is narrow enough to be people */
    MOTION_NONE,      /* the robot has not moved */
};

/* A scan binned by direction in the odometry frame, so that it does not change when the robot
 * rotates. */
struct binned_scan {
    struct pose odom;   /* the robot's pose at the scan's stamp */
    struct point mount; /* the lidar's offset from the axle, along the odometry frame's axes */
    struct point positions[SLIP_BINS]; /* the robot's odometry position for each range */
    float ranges_m[SLIP_BINS];         /* the mean of the bin; 0 if it has no reading */
};

/* Zero-initialise it. Clear `has_reference` to restart it. */
struct slip_detector {
    bool has_reference;
    struct binned_scan reference;
};

/* Processes a `scan` message, and judges the stretch since the reference scan. Unless the result is
 * MOTION_PENDING, this scan becomes the reference. Along featureless walls with no end in range,
 * the result is MOTION_UNKNOWN. */
enum scan_motion slip_detector_add_scan(struct slip_detector *detector, const struct message *scan,
                                        const struct odom_history *odometry);
