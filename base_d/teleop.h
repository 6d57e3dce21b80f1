/* Driving by hand. It is a dead-man control: a `teleop` command holds only for a moment, so the
 * robot stops when the user lets go or the link is lost. Its velocity passes through the same
 * guards as that of the path follower. */
#pragma once
#include "base_d/contact_detector.h"
#include "base_d/front_coverage.h"

/* Zero-initialise it. */
struct teleop {
    bool active;             /* a command holds */
    struct velocity command; /* the latest one */
    int64_t received_ns;
    double heading_rad; /* in the odometry frame; it is held while the user drives straight on */
    bool met_obstacle;  /* the robot must not drive on until the user has let go or turned away */
    struct front_coverage rear;
};

/* What the guards know in this cycle. */
struct teleop_situation {
    const struct settings *settings;
    int64_t now_ns;
    double yaw; /* in the odometry frame */
    struct velocity last_command;
    bool front_is_blind;
    const struct contact_detector *contact_detector;
    const struct points *obstacles; /* in the robot frame */
};

/* Takes a `teleop` message, unless it is too old. Returns true if it asks the robot to move. */
bool teleop_on_message(struct teleop *teleop, const struct message *message, int64_t now_ns);
/* Call this in each cycle. Returns true if the command has just run out, so that the robot must
 * stop at once. */
bool teleop_expire(struct teleop *teleop, int64_t now_ns);
/* Returns the desired velocity while a command holds, and a text for the user in `*reason`. */
struct velocity teleop_step(struct teleop *teleop, const struct teleop_situation *situation,
                            const char **reason);
