/* A model of the servo loads and the accelerometer that the motor board reports. No one has
 * measured them on a real robot, so the sizes are estimates. */
#pragma once
#include "common/messages/message.h"
#include "common/util/random.h"

/* What the robot does during one step. Arrays hold the left and the right wheel. */
struct board_motion {
    double wheel_mps[2]; /* the speed of each wheel's rim */
    double speed_mps;    /* the true forward speed of the body */
    bool pushing;        /* the body is held by an obstacle */
    bool on_rug;
};

/* Starts zeroed, apart from the generator. */
struct board_signals {
    struct random random;
    struct board_motion previous;
    double acceleration_mps2, wheel_acceleration_mps2[2]; /* after the low-pass filter */
};

/* Sets the loads and the acceleration in `wheels`, for a step of `step_s`. */
void board_signals_update(struct board_signals *signals, struct board_motion motion, double step_s,
                          struct wheels_message *wheels);
