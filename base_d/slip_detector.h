/* Detects wheel slip: odometry says that the robot has moved, but the scans show that it has not.
 * Two scans are compared direction by direction, and each direction votes. */
#pragma once
#include "common/geometry/odom_history.h"
#include "common/messages/message.h"

/* The odometry distance between two checks. The wheels may slip for up to twice this distance
 * before it is detected. */
#define SLIP_CHECK_M 0.12
enum { SLIP_BINS = 120 };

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

/* Processes a `scan` message, and returns true if the wheels have slipped. Along featureless walls
 * with no end in range, slip cannot be observed and the result is false. */
bool slip_detector_add_scan(struct slip_detector *detector, const struct message *scan,
                            const struct odom_history *odometry);
