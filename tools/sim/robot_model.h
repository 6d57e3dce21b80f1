/* The simulated differential-drive robot: its true motion, and the error models of its wheel
 * encoders, gyro and lidar. The odometry has three systematic errors (distance scale, turn scale
 * and gyro bias), and random wheel slip. */
#pragma once
#include "common/geometry/bearing_mask.h"
#include "common/geometry/odom_history.h"
#include "common/messages/message.h"
#include "common/settings/settings.h"
#include "common/util/random.h"
#include "tools/sim/board_signals.h"
#include "tools/sim/lidar_gaps.h"
#include "tools/sim/world.h"

/* The minimum range of an LDS-01, and the duration of one of its revolutions. */
#define LIDAR_MIN_M 0.12
#define LIDAR_SCAN_PERIOD_S 0.2

struct robot_model {
    const struct settings *settings;
    struct pose pose;              /* true pose, in the map frame */
    struct odom_history past;      /* recent true poses */
    struct drive_message velocity; /* of the wheels, even if the robot is blocked */
    struct drive_message ground;   /* the true velocity that the wheels give, if not blocked */
    struct wheels_message wheels;  /* encoder and gyro readings, with their errors */
    double distance_m;             /* true distance driven */
    int64_t collisions;
    int64_t invisible_touches[MAX_OBSTACLES]; /* of each obstacle that the lidar cannot see */
    bool touching;                            /* in contact with something solid */
    struct point touched_at;                  /* where it was last held */
    double distance_scale, turn_scale, gyro_bias_rad_s; /* systematic odometry errors */
    struct random slip, noise;                          /* for the odometry and for the lidar */
    struct board_signals signals;
    struct lidar_gaps gaps;
    struct bearing_mask posts; /* in the lidar's frame */
};

/* Puts the robot at `start`, in the map frame, and draws its odometry errors from run.seed. Borrows
 * the settings. There is nothing to free. */
void robot_model_init(struct robot_model *body, const struct settings *settings, struct pose start);
/* Follows the command, within the speed and acceleration limits, for a step of `step_s` that ends
 * at `stamp_ns`. In a collision the robot keeps its position and the wheels spin. */
void robot_model_move(struct robot_model *body, const struct world *world,
                      struct drive_message command, double step_s, int64_t stamp_ns);
/* Puts the robot down at `pose` at once. The encoders and the gyro show nothing of it. */
void robot_model_carry(struct robot_model *body, struct pose pose, int64_t stamp_ns);
/* Simulates one beam at `stamp_ns`. `bearing_rad` is in the lidar's frame. Returns the range in
 * metres, or 0 if there is no return. */
double robot_model_measure_range(struct robot_model *body, const struct world *world,
                                 double bearing_rad, int64_t stamp_ns);
/* Returns the lidar's maximum range in metres: the 3.5 m of an LDS-01, or lidar.range_m if that is
 * larger. */
double robot_model_max_range_m(const struct robot_model *body);
