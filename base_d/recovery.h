/* Recovery behaviours, which replace path following for a short time. Backup reverses away from an
 * unseen obstacle after wheel slip. Spin rotates in place while the lidar is blind ahead. */
#pragma once
#include "base_d/collision_monitor.h"
#include "common/util/stamp.h"

#define BACKING_OFF "backing off" /* the `reason` in `progress` messages during a backup */

/* The phases of a backup, in their order. */
enum backup_phase {
    BACKUP_INACTIVE,
    BACKUP_ALIGNING, /* the robot turns back to the heading at which it met the obstacle */
    BACKUP_STANDING, /* it stands against the obstacle, so that the mapper can record the place */
    BACKUP_REVERSING,
};

/* A zero-initialised struct is inactive. */
struct backup_recovery {
    enum backup_phase phase;
    struct pose contact; /* where the backup began, in the odometry frame */
    double spun_m;       /* the largest possible odometry error at the contact */
    double distance_m;   /* how far to reverse */
    double elapsed_s;    /* in this phase */
};

/* Starts a backup. `contact` is the odometry pose at which the robot met the obstacle, and at most
 * `spun_m` of the odometry before it was not driven. */
void recovery_backup_start(struct backup_recovery *backup, struct pose contact, double spun_m);

/* Returns the velocity for a cycle of `step_s` seconds, and advances the phase. Each phase has a
 * time limit. The backup is shortened if any of `obstacles`, in the robot frame, is close behind.
 */
struct velocity recovery_backup_step(struct backup_recovery *backup,
                                     const struct settings *settings, struct pose odom,
                                     const struct points *obstacles, double step_s);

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
