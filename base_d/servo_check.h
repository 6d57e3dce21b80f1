/* Checks at the start of a run that each servo turns the right wheel in the right direction. The
 * encoders cannot show this, because a servo that is fitted wrongly counts what it was told to do.
 *
 * There are eight ways to fit two servos. Each predicts a different motion from the encoder counts,
 * and so a different overlap of two scans. A way that fits clearly worse than the correct one is
 * ruled out, and the check ends when all are. A way that fits clearly better is a fault, unless the
 * gyro disagrees. The accelerometer tells swapped servos from a lidar that faces backwards. */
#pragma once
#include "common/geometry/odom_history.h"
#include "common/messages/message.h"

enum { SERVO_CHECK_BEAMS = 360 };

/* Motion according to the board, since the check began. */
struct board_travel {
    double left_m, right_m, gyro_rad;
};

/* The returns of one scan, each with the travel at the time of its beam. */
struct travel_scan {
    struct board_travel travel; /* at the scan's stamp */
    size_t count;
    struct travel_point {
        struct point point; /* in the robot frame */
        struct board_travel travel;
    } at[SERVO_CHECK_BEAMS];
};

/* Set `wheel_separation_m`, and zero the rest. */
struct servo_check {
    double wheel_separation_m;
    const char *fault;           /* what is wrong, for the user; NULL unless a fault was found */
    unsigned ruled_out;          /* one bit for each wrong way to fit the servos */
    struct odom_history history; /* holds `travel` as x, y and yaw */
    struct board_travel travel;
    struct wheels_message last;
    double rolled_m;             /* by the faster wheel, in either direction */
    double speed_mps, rest_mps2; /* of the wheels, and the accelerometer's reading at rest */
    double agreement; /* the sum of the wheels' speed changes times the acceleration, in m2/s3 */
    struct travel_scan reference;
};

/* Processes a wheel reading. `step_s` is the time since the last one, or 0 after a gap or a jump.
 */
void servo_check_add_wheels(struct servo_check *check, const struct wheels_message *wheels,
                            int64_t stamp_ns, double step_s);
/* Processes a `scan` message. Returns true if it has just set `fault`. */
bool servo_check_add_scan(struct servo_check *check, const struct message *scan);
/* The highest safe speed of a wheel, or INFINITY. Until the check has ended, any command may move
 * the robot in any direction, so it must start slowly if an obstacle is `clearance_m` away. */
double servo_check_speed_limit_mps(const struct servo_check *check, double clearance_m);
