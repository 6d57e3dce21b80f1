#include "tools/sim/board_signals.h"

#include "common/geometry/geometry.h"

/* Loads are fractions of a servo's maximum torque. Rolling is mostly the friction of the gears.
 * Pushing is limited by the grip of the tyres. */
#define ROLLING_LOAD 0.08
#define RUG_LOAD 0.06
#define PUSHING_LOAD 0.25
#define LOAD_PER_MPS2 0.04
#define LOAD_NOISE 0.015
/* Friction reaches its full size at this wheel speed. */
#define FULL_FRICTION_MPS 0.01
/* The standard deviation of the accelerometer at rest, and what the turning wheels add. */
#define ACCELEROMETER_NOISE_MPS2 0.03
#define VIBRATION_MPS2 0.15
/* A reading catches an impact at a random moment, so its size varies by up to this fraction. */
#define IMPACT_SPREAD 0.5
/* The time constant with which the chassis and the sensors smooth a sudden change of speed. */
#define SMOOTHING_S 0.04

void board_signals_update(struct board_signals *signals, struct board_motion motion, double step_s,
                          struct wheels_message *wheels)
{
    struct random *random = &signals->random;
    double gain = 1 - exp(-step_s / SMOOTHING_S), loads[2], vibration_mps2 = 0;
    double friction = ROLLING_LOAD + RUG_LOAD * motion.on_rug + PUSHING_LOAD * motion.pushing;
    for (int side = 0; side < 2; side++) {
        double *smoothed_mps2 = &signals->wheel_acceleration_mps2[side];
        double change_mps2 = (motion.wheel_mps[side] - signals->previous.wheel_mps[side]) / step_s;
        double direction = clamp(motion.wheel_mps[side] / FULL_FRICTION_MPS, -1, 1);
        *smoothed_mps2 += gain * (change_mps2 - *smoothed_mps2);
        loads[side] = direction * (friction + LOAD_NOISE * random_normal(random)) +
                      LOAD_PER_MPS2 * *smoothed_mps2;
        vibration_mps2 = max_d(vibration_mps2, fabs(direction) * VIBRATION_MPS2);
    }
    double true_mps2 = (motion.speed_mps - signals->previous.speed_mps) / step_s;
    if (motion.pushing && !signals->previous.pushing)
        true_mps2 *= random_between(random, 1 - IMPACT_SPREAD, 1 + IMPACT_SPREAD);
    signals->acceleration_mps2 += gain * (true_mps2 - signals->acceleration_mps2);
    signals->previous = motion;
    wheels->left_load = loads[0];
    wheels->right_load = loads[1];
    wheels->acceleration_mps2 = signals->acceleration_mps2 +
                                (ACCELEROMETER_NOISE_MPS2 + vibration_mps2) * random_normal(random);
}
