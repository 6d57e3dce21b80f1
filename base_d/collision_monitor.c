#include "base_d/collision_monitor.h"

#include "base_d/obstacle_memory.h"

/* From a command to the next chance of changing it, with some to spare. */
#define REACTION_S 0.15
/* Nav2's figure for the Burger; only for something that appears too close for normal braking. */
#define HARD_BRAKING_MPS2 2.5

static double safe_speed(const struct settings *settings, struct velocity command,
                         const struct points *around)
{
    double radius_m = settings->robot.radius_m + settings->base.margin_m;
    double heading = command.speed_mps < 0 ? PI : 0;
    double free_m =
        min_d(free_distance(around, heading, radius_m),
              free_distance(around, heading + command.turn_rps * REACTION_S / 2, radius_m));
    double braking = settings->robot.acceleration_mps2, lag = braking * REACTION_S;
    return sqrt(square(lag) + 2 * braking * free_m) - lag;
}

static double approach(double from, double to, double most)
{
    return from + clamp(to - from, -most, most);
}

/* Both together, so that the curve keeps its shape. */
static struct velocity within_wheel_limit(const struct robot_settings *robot, struct velocity v)
{
    double outer_mps = fabs(v.speed_mps) + fabs(v.turn_rps) * robot->wheel_separation_m / 2;
    double scale = robot->wheel_speed_mps / max_d(outer_mps, robot->wheel_speed_mps);
    return (struct velocity){v.speed_mps * scale, v.turn_rps * scale};
}

struct velocity guard_command(const struct settings *settings, struct velocity wanted,
                              struct velocity last, double step_s, const struct points *around)
{
    const struct robot_settings *robot = &settings->robot;
    wanted.turn_rps = clamp(wanted.turn_rps, -robot->turn_rate_rps, robot->turn_rate_rps);
    wanted = within_wheel_limit(robot, wanted);
    struct velocity next = {
        approach(last.speed_mps, wanted.speed_mps, robot->acceleration_mps2 * step_s),
        approach(last.turn_rps, wanted.turn_rps, robot->turn_acceleration_rps2 * step_s)};
    double left_mps = robot->wheel_speed_mps - fabs(next.turn_rps) * robot->wheel_separation_m / 2;
    double most_mps = clamp(left_mps, 0, safe_speed(settings, next, around));
    next.speed_mps = approach(last.speed_mps, clamp(next.speed_mps, -most_mps, most_mps),
                              HARD_BRAKING_MPS2 * step_s);
    return within_wheel_limit(robot, next);
}
