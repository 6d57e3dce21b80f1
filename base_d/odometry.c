#include "base_d/odometry.h"

#include "base_d/opencr.h"

#include <assert.h>

#define TICK_RANGE_M (4294967296.0 * WHEEL_TICK_M) /* the encoder count has 32 bits */
/* If the connection is lost, the firmware's heartbeat timeout stops the wheels within this time. */
#define MAX_RUN_ON_S 1.0
#define MAX_SERVO_MPS 0.26   /* the wheel speed of a Waffle Pi, the faster robot */
#define SPEED_MARGIN 1.5     /* a reading is an outlier above this multiple of the top speed */
#define TIMING_MARGIN_S 0.06 /* for a reading that was stale, or stamped late */
enum { MAX_OUTLIERS = 3 };
/* After this many readings without torque the wheels stand, and a servo may get its power back. */
enum { STANDING_READINGS = 2 };

struct counter_limits {
    double period;   /* the count wraps around at this value */
    double max_rate; /* the largest change per second */
};

/* The largest change of a count that is physically possible within `span_ns`. */
static double max_change(struct counter_limits limits, int64_t span_ns)
{
    return SPEED_MARGIN * limits.max_rate *
           (min_d(seconds(span_ns), MAX_RUN_ON_S) + TIMING_MARGIN_S);
}

/* Stores `value` as correct, and returns its change since the last accepted value. */
static double accept_value(struct counter_filter *counter, double value, int64_t stamp_ns,
                           double period)
{
    double step = remainder(value - counter->accepted, period);
    *counter = (struct counter_filter){.accepted = value, .accepted_ns = stamp_ns};
    return step;
}

/* After a power cycle, a servo has lost its count of whole revolutions but still knows its
 * angle. */
static double resume_wheel(struct counter_filter *counter, double value, int64_t stamp_ns)
{
    return accept_value(counter, value, stamp_ns, WHEEL_CIRCUMFERENCE_M);
}

/* Sets `*step` to the change of the count. Returns false for an outlier, whose step is normally 0.
 * After MAX_OUTLIERS consistent outliers in a row, the count is taken to have jumped permanently,
 * and it continues from the new value. */
static bool filter_value(struct counter_filter *counter, double value, int64_t stamp_ns,
                         int64_t step_ns, struct counter_limits limits, double *step)
{
    *step = 0;
    if (fabs(remainder(value - counter->accepted, limits.period)) <=
        max_change(limits, stamp_ns - counter->accepted_ns)) {
        *step = accept_value(counter, value, stamp_ns, limits.period);
        return true;
    }
    double moved = remainder(value - counter->outlier, limits.period);
    bool consistent = counter->outlier_count && fabs(moved) <= max_change(limits, step_ns);
    counter->outlier_count = consistent ? counter->outlier_count + 1 : 1;
    counter->outlier = value;
    if (counter->outlier_count == MAX_OUTLIERS) {
        /* Assume that the count changed at this rate during all the rejected readings. */
        *step = MAX_OUTLIERS * moved;
        accept_value(counter, value, stamp_ns, limits.period);
    }
    return false;
}

/* The OpenCR has restarted if its uptime has decreased, or is shorter than the time since the last
 * reading. */
static bool has_reset(const struct odometry *odometry, double uptime_s, int64_t stamp_ns)
{
    return odometry->uptime_s > 0 &&
           uptime_s < max_d(odometry->uptime_s, seconds(stamp_ns - odometry->stamp_ns));
}

static void integrate(struct odometry *odometry, double distance_m, double turn_rad,
                      int64_t stamp_ns)
{
    double step_s = seconds(stamp_ns - odometry->stamp_ns);
    odometry->pose = pose_after_arc(odometry->pose, distance_m, turn_rad);
    odometry->speed_mps = distance_m / step_s;
    odometry->turn_rad_s = turn_rad / step_s;
}

/* The gyro restarts from 0 after a reset, so the rotation since the last reading comes from the
 * wheels. */
static void resume_after_reset(struct odometry *odometry, const struct wheels_message *wheels,
                               int64_t stamp_ns, const struct robot_settings *robot)
{
    double left_m = resume_wheel(&odometry->left, wheels->left_m, stamp_ns);
    double right_m = resume_wheel(&odometry->right, wheels->right_m, stamp_ns);
    accept_value(&odometry->yaw, wheels->yaw, stamp_ns, 2 * PI);
    if (odometry->started)
        integrate(odometry, (left_m + right_m) / 2, (right_m - left_m) / robot->wheel_separation_m,
                  stamp_ns);
}

static bool advance(struct odometry *odometry, const struct wheels_message *wheels,
                    int64_t stamp_ns, const struct robot_settings *robot)
{
    double max_mps = max_d(robot->wheel_speed_mps, MAX_SERVO_MPS), left_m, right_m, turn_rad;
    struct counter_limits wheel = {TICK_RANGE_M, max_mps};
    struct counter_limits gyro = {2 * PI, 2 * max_mps / robot->wheel_separation_m};
    int64_t step_ns = stamp_ns - odometry->stamp_ns;
    if (odometry->unpowered_readings >= STANDING_READINGS)
        wheel.period = WHEEL_CIRCUMFERENCE_M;
    bool plausible =
        filter_value(&odometry->left, wheels->left_m, stamp_ns, step_ns, wheel, &left_m);
    plausible &=
        filter_value(&odometry->right, wheels->right_m, stamp_ns, step_ns, wheel, &right_m);
    if (wheels->imu_frozen || odometry->imu_frozen) { /* a gyro that resumes may jump */
        turn_rad = (right_m - left_m) / robot->wheel_separation_m;
        accept_value(&odometry->yaw, wheels->yaw, stamp_ns, gyro.period);
    } else {
        plausible &= filter_value(&odometry->yaw, wheels->yaw, stamp_ns, step_ns, gyro, &turn_rad);
    }
    odometry->frozen_turn_rad = wheels->imu_frozen ? odometry->frozen_turn_rad + turn_rad : 0;
    integrate(odometry, (left_m + right_m) / 2, turn_rad, stamp_ns);
    return plausible;
}

enum odometry_status odometry_update(struct odometry *odometry, const struct wheels_message *wheels,
                                     int64_t stamp_ns, const struct robot_settings *robot)
{
    assert(!odometry->started || stamp_ns > odometry->stamp_ns);
    enum odometry_status status = ODOMETRY_OK;
    if (has_reset(odometry, wheels->uptime_s, stamp_ns))
        status = ODOMETRY_RESET;
    if (!odometry->started || status == ODOMETRY_RESET)
        resume_after_reset(odometry, wheels, stamp_ns, robot);
    else if (!advance(odometry, wheels, stamp_ns, robot))
        status = ODOMETRY_JUMP;
    odometry->started = true;
    odometry->imu_frozen = wheels->imu_frozen;
    odometry->unpowered_readings = wheels->torque_off ? odometry->unpowered_readings + 1 : 0;
    odometry->stamp_ns = stamp_ns;
    odometry->uptime_s = wheels->uptime_s;
    odom_history_add(&odometry->history, stamp_ns, odometry->pose);
    return status;
}
