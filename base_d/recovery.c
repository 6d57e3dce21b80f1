#include "base_d/recovery.h"

#include "base_d/obstacle_memory.h"
#include "common/messages/scan.h"

#define BACKUP_DISTANCE_M 0.12
#define BACKUP_SPEED_MPS 0.1
#define BACKUP_TIMEOUT_S 2.5
#define ALIGN_TOLERANCE_RAD 0.06
#define ALIGN_GAIN 3.0 /* rad/s for each radian of error */
#define ALIGN_TIMEOUT_S 2.0
#define STAND_S 0.25 /* longer than one revolution of the lidar */

#define SPIN_RESET_DISTANCE_M 0.15
#define SPIN_DELAY_S 0.6
#define SPIN_PAUSE_S 4.0 /* between two spins; the fault may be temporary */
#define SPIN_RATE_RAD_S 1.0
#define SPIN_DURATION_S (2 * PI / SPIN_RATE_RAD_S)

void recovery_backup_start(struct backup_recovery *backup, struct pose contact, double spun_m)
{
    *backup = (struct backup_recovery){BACKUP_ALIGNING, contact, spun_m};
}

static void enter_phase(struct backup_recovery *backup, enum backup_phase phase)
{
    backup->phase = phase;
    backup->elapsed_s = 0;
}

/* A narrow sensor knows the obstacles behind it only from memory. They are nearer than odometry
 * says, by the distance that the wheels spun. The memory cannot hold those beyond its range, but
 * the robot has just come from there. */
static double backup_distance_m(const struct backup_recovery *backup,
                                const struct settings *settings, const struct points *obstacles)
{
    double radius_m = settings->robot.radius_m + settings->base.margin_m;
    double free_m = obstacle_memory_free_distance(obstacles, PI, radius_m);
    if (settings->lidar.fov_deg < OMNIDIRECTIONAL_FOV_DEG && free_m < OBSTACLE_RANGE_M)
        free_m -= backup->spun_m;
    return min_d(free_m, BACKUP_DISTANCE_M);
}

struct velocity recovery_backup_step(struct backup_recovery *backup,
                                     const struct settings *settings, struct pose odom,
                                     const struct points *obstacles, double step_s)
{
    backup->elapsed_s += step_s;
    if (backup->phase == BACKUP_ALIGNING) {
        double error_rad = wrap_angle(backup->contact.yaw - odom.yaw);
        if (fabs(error_rad) > ALIGN_TOLERANCE_RAD && backup->elapsed_s < ALIGN_TIMEOUT_S)
            return (struct velocity){0, ALIGN_GAIN * error_rad};
        enter_phase(backup, BACKUP_STANDING);
    }
    if (backup->phase == BACKUP_STANDING) {
        if (backup->elapsed_s < STAND_S)
            return (struct velocity){0, 0};
        backup->contact = odom;
        backup->distance_m = backup_distance_m(backup, settings, obstacles);
        enter_phase(backup, BACKUP_REVERSING);
    }
    double reversed_m = -point_in_frame(backup->contact, position(odom)).x;
    if (reversed_m < backup->distance_m && backup->elapsed_s < BACKUP_TIMEOUT_S)
        return (struct velocity){-BACKUP_SPEED_MPS, 0};
    enter_phase(backup, BACKUP_INACTIVE);
    return (struct velocity){0, 0};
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
