#include "base_d/board_checks.h"

#define JUMP_WARNING_PERIOD_S 10.0
/* An IMU without noise would also be frozen at rest, so it is dead only if it misses a turn. */
#define DEAD_IMU_TURN_RAD 0.15

void board_checks_init(struct board_checks *checks, const struct robot_settings *robot,
                       const struct publisher *out)
{
    checks->robot = robot;
    checks->out = out;
    checks->servos.wheel_separation_m = robot->wheel_separation_m;
}

void board_checks_add_wheels(struct board_checks *checks, const struct wheels_message *wheels,
                             const struct odometry *odometry, enum odometry_status status,
                             double step_s)
{
    int64_t now_ns = odometry->stamp_ns;
    if (status == ODOMETRY_RESET)
        publish_event(checks->out, now_ns, "warning",
                      "the OpenCR was reset; odometry continues from the last pose");
    if (status == ODOMETRY_JUMP && now_ns >= checks->next_jump_warning_ns) {
        publish_event(checks->out, now_ns, "warning",
                      "odometry ignored an impossible jump in the wheel encoders or the gyro");
        checks->next_jump_warning_ns = now_ns + nanoseconds(JUMP_WARNING_PERIOD_S);
    }
    if (fabs(odometry->frozen_turn_rad) > DEAD_IMU_TURN_RAD && !checks->warned_of_imu) {
        checks->warned_of_imu = true;
        publish_warning(checks->out, now_ns, "imu_dead",
                        "the OpenCR's IMU is dead: its values stay the same while the robot turns. "
                        "The heading now comes from the wheels, which slip more; switch the robot "
                        "off and on, and replace the board if that does not help");
    }
    if (wheels->firmware) /* only a board has servos; the simulator and a log have none */
        servo_check_add_wheels(&checks->servos, wheels, now_ns, wheels->torque_off ? 0 : step_s);
}

void board_checks_add_scan(struct board_checks *checks, const struct message *scan)
{
    if (!servo_check_add_scan(&checks->servos, scan))
        return;
    const char *fault = checks->servos.fault;
    publish_warning(checks->out, scan->stamp_ns, "wrong_direction", "%s", fault);
    publish(checks->out, &(struct message){TOPIC_END, scan->stamp_ns, .end = {fault}});
}

struct velocity board_checks_limit(const struct board_checks *checks, struct velocity desired,
                                   const struct points *obstacles)
{
    if (isinf(servo_check_speed_limit_mps(&checks->servos, 0)))
        return desired;
    double nearest_m = INFINITY;
    for (size_t i = 0; i < obstacles->count; i++)
        nearest_m = min_d(nearest_m, hypot(obstacles->at[i].x, obstacles->at[i].y));
    double max_mps =
        servo_check_speed_limit_mps(&checks->servos, nearest_m - checks->robot->radius_m);
    return collision_monitor_slow_down(checks->robot, desired, max_mps);
}
