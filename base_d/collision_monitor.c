#include "base_d/collision_monitor.h"

#include "base_d/obstacle_memory.h"

/* The time from one command to the next chance to change it, with a safety margin. */
#define REACTION_S 0.15
/* Nav2's deceleration limit for the Burger. It is used only when an obstacle appears too close for
 * normal braking. */
#define HARD_BRAKING_MPS2 2.5

/* The highest speed v, in m/s, from which the robot can stop within the free distance d. It solves
 * v * REACTION_S + v^2 / (2 * braking) = d. The distance is checked both along the current heading
 * and along the mean heading during the reaction time. */
static double safe_speed(const struct settings *settings, struct velocity command,
                         const struct points *obstacles, double margin_m)
{
    double radius_m = settings->robot.radius_m + margin_m;
    double heading_rad = command.speed_mps < 0 ? PI : 0;
    double free_m =
        min_d(obstacle_memory_free_distance(obstacles, heading_rad, radius_m),
              obstacle_memory_free_distance(
                  obstacles, heading_rad + command.turn_rad_s * REACTION_S / 2, radius_m));
    double braking_mps2 = settings->robot.acceleration_mps2;
    double reaction_mps = braking_mps2 * REACTION_S;
    return sqrt(square(reaction_mps) + 2 * braking_mps2 * free_m) - reaction_mps;
}

static double rate_limit(double from, double to, double max_change)
{
    return from + clamp(to - from, -max_change, max_change);
}

struct velocity collision_monitor_slow_down(const struct robot_settings *robot, struct velocity v,
                                            double max_mps)
{
    double outer_mps = fabs(v.speed_mps) + fabs(v.turn_rad_s) * robot->wheel_separation_m / 2;
    double scale = outer_mps > max_mps ? max_mps / outer_mps : 1;
    return (struct velocity){v.speed_mps * scale, v.turn_rad_s * scale};
}

static struct velocity within_wheel_limit(const struct robot_settings *robot, struct velocity v)
{
    return collision_monitor_slow_down(robot, v, robot->wheel_speed_mps);
}

struct velocity collision_monitor_limit(const struct settings *settings, struct velocity desired,
                                        struct velocity last, double step_s,
                                        const struct points *obstacles, double margin_m)
{
    const struct robot_settings *robot = &settings->robot;
    desired.turn_rad_s = clamp(desired.turn_rad_s, -robot->turn_rate_rps, robot->turn_rate_rps);
    desired = within_wheel_limit(robot, desired);
    struct velocity next = {
        rate_limit(last.speed_mps, desired.speed_mps, robot->acceleration_mps2 * step_s),
        rate_limit(last.turn_rad_s, desired.turn_rad_s, robot->turn_acceleration_rps2 * step_s)};
    double available_mps =
        robot->wheel_speed_mps - fabs(next.turn_rad_s) * robot->wheel_separation_m / 2;
    double max_mps = clamp(available_mps, 0, safe_speed(settings, next, obstacles, margin_m));
    next.speed_mps = rate_limit(last.speed_mps, clamp(next.speed_mps, -max_mps, max_mps),
                                HARD_BRAKING_MPS2 * step_s);
    return within_wheel_limit(robot, next);
}
