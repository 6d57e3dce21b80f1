/* Tests whether the robot moves along featureless walls, where driving straight changes no range.
 * The robot steers slightly sideways, and its distance to the walls must then change as odometry
 * says. */
#pragma once
#include "base_d/slip_detector.h"

/* A straight line that was fitted to one scan. */
struct side_wall {
    bool found;
    int point_count;
    double normal_rad;  /* the direction from the robot to the wall, in the odometry frame */
    double distance_m;  /* from the robot's centre */
    double offset_m;    /* along the wall, from the robot to the middle of the fitted points */
    struct point robot; /* the odometry position at which the points were measured */
};

struct wall_probe {
    struct side_wall walls[2]; /* on the left and the right, at the start */
    double heading_rad;        /* at the start, in the odometry frame */
    double axis_rad; /* the direction to steer away from: along the walls, or else the heading */
    int side;        /* 1 to steer left, and -1 to steer right */
    int stationary_scans; /* in a row */
};

/* Measures the walls in a `scan` message, and chooses the side with more room. Returns false if
 * there is no wall beside the robot. */
bool wall_probe_start(struct wall_probe *probe, const struct message *scan,
                      const struct odom_history *odometry);

/* Compares a later scan with the first. The result is MOTION_UNKNOWN until odometry has moved far
 * enough sideways, and then MOTION_CONFIRMED or MOTION_NONE. */
enum scan_motion wall_probe_add_scan(struct wall_probe *probe, const struct message *scan,
                                     const struct odom_history *odometry);
