/* Collision monitor: the last check on every velocity command, whichever behaviour made it. It
 * applies the robot's speed and acceleration limits, and keeps the speed low enough to stop before
 * the nearest obstacle. */
#pragma once
#include "common/geometry/geometry.h"
#include "common/settings/settings.h"

struct velocity {
    double speed_mps;  /* forward is positive */
    double turn_rad_s; /* counter-clockwise is positive */
};

/* Returns the allowed command that is nearest to `desired`. `last` is the command that was sent
 * `step_s` seconds ago. `obstacles` are in metres in the robot frame, and the body keeps `margin_m`
 * from them. Obstacles never limit the rotation, because the footprint is a disc. */
struct velocity collision_monitor_limit(const struct settings *settings, struct velocity desired,
                                        struct velocity last, double step_s,
                                        const struct points *obstacles, double margin_m);

/* Scales speed and turn rate by the same factor, which keeps the curvature, until the outer wheel
 * is no faster than `max_mps`. */
struct velocity collision_monitor_slow_down(const struct robot_settings *robot, struct velocity v,
                                            double max_mps);
