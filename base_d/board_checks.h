/* Reports what the motion of the robot shows about its board: a reset, a jump in the counts, a dead
 * IMU, and servos that are fitted wrongly. The last of these ends the run. */
#pragma once
#include "base_d/collision_monitor.h"
#include "base_d/odometry.h"
#include "base_d/servo_check.h"
#include "common/messages/stage.h"

struct board_checks {
    const struct robot_settings *robot;
    const struct publisher *out;
    int64_t next_jump_warning_ns;
    bool warned_of_imu;
    struct servo_check servos; /* the robot must not move once `servos.fault` is set */
};

/* Initialises zeroed checks, which keep both pointers. There is nothing to free. */
void board_checks_init(struct board_checks *checks, const struct robot_settings *robot,
                       const struct publisher *out);
/* Call this after odometry_update, with its result. `step_s` is the time since the last reading, or
 * 0 after a gap or a jump. */
void board_checks_add_wheels(struct board_checks *checks, const struct wheels_message *wheels,
                             const struct odometry *odometry, enum odometry_status status,
                             double step_s);
/* Processes a `scan` message. */
void board_checks_add_scan(struct board_checks *checks, const struct message *scan);
/* Slows the robot down near `obstacles`, which are in the robot frame, until the servos are known
 * to be fitted correctly. */
struct velocity board_checks_limit(const struct board_checks *checks, struct velocity desired,
                                   const struct points *obstacles);
