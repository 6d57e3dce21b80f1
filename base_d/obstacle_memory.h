/* A short-term memory of the lidar points near the robot. It keeps points that have left the field
 * of view or are now closer than the lidar's minimum range, and those that some scans miss: thin
 * legs, dark surfaces and glass. */
#pragma once
#include "common/geometry/odom_history.h"
#include "common/messages/message.h"

/* Points are kept up to this distance from the robot's edge. The robot cannot get to a more distant
 * point before the next scan. */
#define OBSTACLE_RANGE_M 0.6

struct obstacle_point {
    struct point position; /* metres, in the odometry frame */
    int64_t stamp_ns;      /* of the scan that saw it */
    int64_t checked_ns;    /* of the latest scan */
    double decay;          /* grows with each scan that misses it; at 1 it is forgotten */
};

/* Oldest point first. Zero-initialise it; release it with free(memory.at). */
struct obstacle_memory LIST_OF(struct obstacle_point);

/* Adds the nearby points of a `scan` message. Removes the points that are too old, too far away,
 * measured again by this scan, or missed by enough scans. */
void obstacle_memory_add_scan(struct obstacle_memory *memory, const struct message *scan,
                              const struct odom_history *odometry, double robot_radius_m);

/* Replaces the contents of `obstacles` with the stored points, in the frame of a robot at the
 * odometry pose `odom`. The caller frees obstacles->at. */
void obstacle_memory_in_robot_frame(const struct obstacle_memory *memory, struct pose odom,
                                    struct points *obstacles);

/* How many metres, up to OBSTACLE_RANGE_M, a disc at the origin can move in the direction
 * `angle_rad` before it touches one of `obstacles`. Both are in the robot frame. The disc may move
 * away from a point that it already touches. */
double obstacle_memory_free_distance(const struct points *obstacles, double angle_rad,
                                     double radius_m);
