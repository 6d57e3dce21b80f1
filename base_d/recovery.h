/* Recovery behaviours, which replace path following for a short time. Backup reverses away from an
 * unseen obstacle after wheel slip. Spin rotates in place while the lidar is blind ahead. */
#pragma once
#include "base_d/collision_monitor.h"
#include "common/util/stamp.h"

#define BACKING_OFF "backing off" /* the `reason` in `progress` messages during a backup */

/* A zero-initialised struct is inactive. */
struct backup_recovery {
    bool active;
    struct pose contact; /* where the backup began, in the odometry frame */
    double distance_m;   /* how far to reverse */
    double elapsed_s;
};

/* Starts a backup from the odometry pose `odom`. It is shortened if any of `obstacles`, which are
 * in the robot frame, is close behind. */
void recovery_backup_start(struct backup_recovery *backup, const struct settings *settings,
                           struct pose odom, const struct points *obstacles);

/* Returns the velocity for a cycle of `step_s` seconds. Clears `active` when the robot has reversed
 * far enough or the time has run out. */
struct velocity recovery_backup_step(struct backup_recovery *backup, struct pose odom,
                                     double step_s);

/* Returns the estimated position of the unseen obstacle, in the odometry frame: the front of the
 * robot at the time of contact. */
struct point recovery_backup_obstacle(const struct backup_recovery *backup,
                                      const struct settings *settings);

/* Zero-initialise it. */
struct spin_recovery {
    struct point position; /* in the odometry frame; the timer restarts if the robot moves away */
    double blind_s;        /* the time spent blind at this position */
};

/* Returns the velocity for a cycle of `step_s` seconds in which the lidar is blind ahead. A working
 * sector that faces open space gives no readings, so the robot rotates until the sector has passed
 * over a wall. */
struct velocity recovery_spin_step(struct spin_recovery *spin, struct pose odom, double step_s);
