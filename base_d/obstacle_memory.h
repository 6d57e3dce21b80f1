/* What the lidar has seen close to the robot, including what it can no longer see. */
#pragma once
#include "common/geometry/odom_history.h"
#include "common/messages/message.h"

/* Farther things cannot matter before the next scan. Beyond the body. */
#define OBSTACLE_REACH_M 0.6

struct obstacle_point {
    struct point place; /* in the odometry frame */
    int64_t stamp_ns;
};

/* Zeroed, it is empty; release it with free(obstacles.at). */
struct obstacles LIST_OF(struct obstacle_point);

void obstacles_add_scan(struct obstacles *obstacles, const struct message *scan,
                        const struct odom_history *odometry, double body_m);
/* Replaces `around` with the obstacles in the frame of a robot at that odometry pose. */
void obstacles_around(const struct obstacles *obstacles, struct pose odom, struct points *around);
/* How far a disc about the origin can move towards `angle_rad` before it touches a point.
 * It may move away from points that it already touches. */
double free_distance(const struct points *around, double angle_rad, double radius_m);
