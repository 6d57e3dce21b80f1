/* The simulated robot: where it truly is, and what its wheels, gyro and lidar make of that. */
#pragma once
#include "common/geometry/odom_history.h"
#include "common/messages/message.h"
#include "common/settings/settings.h"
#include "common/util/random.h"
#include "tools/sim/world.h"

#define LIDAR_MIN_M 0.12
#define LIDAR_TURN_S 0.2

struct body {
    const struct settings *settings;
    struct pose pose;
    struct odom_history past; /* of the true pose */
    struct drive_message velocity;
    struct wheels_message wheels;
    double distance_m;
    int64_t collisions;
    bool touching;
    double distance_scale, turn_scale, gyro_bias_rad_s;
    struct random slip, noise;
};

/* Borrows the settings. Holds nothing to release. */
void body_init(struct body *body, const struct settings *settings, struct pose start);
/* Follows the command, within the robot's limits, for the `step_s` that end at `stamp_ns`.
 * Against something solid the body stays where it is and the wheels spin. */
void body_move(struct body *body, const struct world *world, struct drive_message command,
               double step_s, int64_t stamp_ns);
/* One beam at that time, in the lidar's frame; 0 for no reading. */
double body_measure(struct body *body, const struct world *world, double bearing_rad,
                    int64_t stamp_ns);
/* An LDS-01's 3.5 m, or more if `lidar.range_m` asks for it. */
double body_lidar_reach(const struct body *body);
