/* Dead reckoning from the wheels and the gyro, across wrap-arounds, spikes and resets. */
#pragma once
#include "common/geometry/odom_history.h"
#include "common/messages/message.h"
#include "common/settings/settings.h"

/* A running count that may spike and return, or jump and stay. */
struct counter {
    double believed, suspect;
    int64_t believed_ns;
    int doubts; /* readings in a row that agree with `suspect` */
};

/* Zeroed, it is at the origin, and takes its first reading as that. */
struct odometry {
    struct pose pose;
    struct odom_history history;
    bool started;
    int64_t stamp_ns;
    double uptime_s, speed_mps, turn_rps;
    struct counter left, right, yaw;
};

enum odometry_news { ODOMETRY_SMOOTH, ODOMETRY_JUMP, ODOMETRY_RESET };

/* The stamps must rise. Says if it had to leave something out. */
enum odometry_news odometry_take(struct odometry *odometry, const struct wheels_message *wheels,
                                 int64_t stamp_ns, const struct robot_settings *robot);
