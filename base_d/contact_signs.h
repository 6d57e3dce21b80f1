/* Watches the motor board's signals for signs of a contact: the servos' load, an impact on the
 * accelerometer, and a turn that the gyro measures and the wheels do not. How a real robot's
 * signals answer a contact has not been measured. They are therefore judged against the robot's own
 * running baseline, and a signal that is missing or frozen gives no sign. */
#pragma once
#include "common/messages/message.h"

enum board_sign {
    BOARD_QUIET,
    BOARD_RESISTANCE, /* a raised load, or a turn without the wheels; a rug gives these too */
    BOARD_IMPACT,     /* the body lost its speed while the wheels kept theirs, and the load rose */
};

/* Zero-initialise it. */
struct contact_signs {
    enum board_sign sign;
    bool pushing; /* the robot drives forward, and the load is far above its baseline */
    struct wheels_message last;
    double last_speed_mps;
    double load_mean, load_deviation, load_learned_s; /* the baseline, from driving forward */
    double floor_load, cruised_s; /* the mean load in steady driving, and the time it covers */
    double lowest_load;       /* of that mean, which is probably that of a hard floor; 0 at first */
    bool accelerometer_works; /* its reading has changed at least once */
    double bias_mps2;         /* the accelerometer's offset, from tilt */
    double lost_speed_mps;    /* the wheels' recent gain in speed over the body */
    double turn_error_rad;    /* the gyro's recent turn, minus that of the wheels */
    double impact_window_s;   /* for this much longer, a raised load belongs to an impact */
};

/* Updates `sign` from a reading that came `step_s` after the last. `speed_mps` is the wheels'
 * forward speed. There is no sign unless the robot drives forward. */
void contact_signs_update(struct contact_signs *signs, const struct wheels_message *wheels,
                          double speed_mps, double step_s, double wheel_separation_m);

/* Whether the load is well above that of the hardest floor so far, as it is on a rug. */
bool contact_signs_floor_is_soft(const struct contact_signs *signs);

/* Call this when the scans have shown that the robot moves in spite of the sign. The present load
 * becomes the baseline. */
void contact_signs_dismiss(struct contact_signs *signs);

/* Takes `wheels` as the last reading without judging it, after a gap or a jump in the readings. */
void contact_signs_skip(struct contact_signs *signs, const struct wheels_message *wheels,
                        double speed_mps);
