#include "base_d/recovery.h"

#include "base_d/obstacle_memory.h"
#include "base_d/slip_detector.h"
#include "common/messages/scan.h"

#define BACKUP_DISTANCE_M 0.12
#define BACKUP_SPEED_MPS 0.1
#define BACKUP_TIMEOUT_S 2.5
#define MAX_SLIP_M                                                                                 \
    (2.5 * SLIP_CHECK_M) /* the odometry error when slip is detected, with a margin */

#define SPIN_RESET_DISTANCE_M 0.15
#define SPIN_DELAY_S 0.6
#define SPIN_PAUSE_S 4.0 /* between two spins; the fault may be temporary */
#define SPIN_RATE_RAD_S 1.0
#define SPIN_DURATION_S (2 * PI / SPIN_RATE_RAD_S)

/* A narrow sensor knows the obstacles behind it only from memory. They are nearer than odometry
 * says, by the distance that the wheels slipped. */
void recovery_backup_start(struct backup_recovery *backup, const struct settings *settings,
                           struct pose odom, const struct points *obstacles)
{
    double radius_m = settings->robot.radius_m + settings->base.margin_m;
    double odom_error_m = settings->lidar.fov_deg < OMNIDIRECTIONAL_FOV_DEG ? MAX_SLIP_M : 0;
    double free_m = obstacle_memory_free_distance(obstacles, PI, radius_m) - odom_error_m;
    *backup = (struct backup_recovery){true, odom, min_d(free_m, BACKUP_DISTANCE_M)};
}

struct velocity recovery_backup_step(struct backup_recovery *backup, struct pose odom,
                                     double step_s)
{
    backup->elapsed_s += step_s;
    double reversed_m = -point_in_frame(backup->contact, position(odom)).x;
    backup->active = reversed_m < backup->distance_m && backup->elapsed_s < BACKUP_TIMEOUT_S;
    return (struct velocity){backup->active && backup->distance_m > 0 ? -BACKUP_SPEED_MPS : 0, 0};
}

struct point recovery_backup_obstacle(const struct backup_recovery *backup,
                                      const struct settings *settings)
{
    return point_towards(position(backup->contact), backup->contact.yaw, settings->robot.radius_m);
}

struct velocity recovery_spin_step(struct spin_recovery *spin, struct pose odom, double step_s)
{
    if (distance(spin->position, position(odom)) > SPIN_RESET_DISTANCE_M)
        *spin = (struct spin_recovery){position(odom)};
    spin->blind_s += step_s;
    bool turning =
        spin->blind_s > SPIN_DELAY_S &&
        fmod(spin->blind_s - SPIN_DELAY_S, SPIN_DURATION_S + SPIN_PAUSE_S) < SPIN_DURATION_S;
    return (struct velocity){0, turning ? SPIN_RATE_RAD_S : 0};
}
