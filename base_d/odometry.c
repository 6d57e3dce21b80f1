#include "base_d/odometry.h"

#include "base_d/opencr.h"

#define TICK_RANGE_M (4294967296.0 * WHEEL_TICK_M)
/* However long we hear nothing, the heartbeat stops the wheels within this. */
#define LONGEST_RUN_ON_S 1.0
#define FASTEST_SERVO_MPS 0.26
#define SPEED_ALLOWANCE 1.5
#define SLACK_S 0.06 /* for a reading that was stale, or stamped late */
enum { MAX_DOUBTS = 3 };

struct bounds {
    double period;    /* where the count wraps round */
    double most_rate; /* a second */
};

static double reach(struct bounds bounds, int64_t span_ns)
{
    return SPEED_ALLOWANCE * bounds.most_rate *
           (min_d(seconds(span_ns), LONGEST_RUN_ON_S) + SLACK_S);
}

static double believe(struct counter *counter, double value, int64_t stamp_ns, double period)
{
    double step = remainder(value - counter->believed, period);
    *counter = (struct counter){.believed = value, .believed_ns = stamp_ns};
    return step;
}

/* A servo that is powered up again forgets its whole turns, but not its angle. */
static double resume_wheel(struct counter *counter, double value, int64_t stamp_ns)
{
    return believe(counter, value, stamp_ns, WHEEL_TURN_M);
}

/* False, and no step, for an impossible value. If such values keep coming and agree with each
 * other, the count has jumped for good and goes on from there. */
static bool follow(struct counter *counter, double value, int64_t stamp_ns, int64_t step_ns,
                   struct bounds bounds, double *step)
{
    *step = 0;
    if (fabs(remainder(value - counter->believed, bounds.period)) <=
        reach(bounds, stamp_ns - counter->believed_ns)) {
        *step = believe(counter, value, stamp_ns, bounds.period);
        return true;
    }
    double moved = remainder(value - counter->suspect, bounds.period);
    counter->doubts =
        counter->doubts && fabs(moved) <= reach(bounds, step_ns) ? counter->doubts + 1 : 1;
    counter->suspect = value;
    if (counter->doubts == MAX_DOUBTS) {
        *step = MAX_DOUBTS * moved; /* it went on at this rate while we doubted */
        believe(counter, value, stamp_ns, bounds.period);
    }
    return false;
}

/* Its clock ran backwards, or shows less time than we went without news. */
static bool has_reset(const struct odometry *odometry, double uptime_s, int64_t stamp_ns)
{
    return odometry->uptime_s > 0 &&
           uptime_s < max_d(odometry->uptime_s, seconds(stamp_ns - odometry->stamp_ns));
}

static void move(struct odometry *odometry, double way_m, double turn, int64_t stamp_ns)
{
    double step_s = seconds(stamp_ns - odometry->stamp_ns);
    odometry->pose = pose_after_arc(odometry->pose, way_m, turn);
    odometry->speed_mps = way_m / step_s;
    odometry->turn_rps = turn / step_s;
}

/* The gyro starts again from 0, so only the wheels know the last turn. */
static void bridge_reset(struct odometry *odometry, const struct wheels_message *wheels,
                         int64_t stamp_ns, const struct robot_settings *robot)
{
    double left_m = resume_wheel(&odometry->left, wheels->left_m, stamp_ns);
    double right_m = resume_wheel(&odometry->right, wheels->right_m, stamp_ns);
    believe(&odometry->yaw, wheels->yaw, stamp_ns, 2 * PI);
    if (odometry->started)
        move(odometry, (left_m + right_m) / 2, (right_m - left_m) / robot->wheel_separation_m,
             stamp_ns);
}

static bool advance(struct odometry *odometry, const struct wheels_message *wheels,
                    int64_t stamp_ns, const struct robot_settings *robot)
{
    double most_mps = max_d(robot->wheel_speed_mps, FASTEST_SERVO_MPS), left_m, right_m, turn;
    struct bounds wheel = {TICK_RANGE_M, most_mps};
    struct bounds gyro = {2 * PI, 2 * most_mps / robot->wheel_separation_m};
    int64_t step_ns = stamp_ns - odometry->stamp_ns;
    bool smooth = follow(&odometry->left, wheels->left_m, stamp_ns, step_ns, wheel, &left_m);
    smooth &= follow(&odometry->right, wheels->right_m, stamp_ns, step_ns, wheel, &right_m);
    smooth &= follow(&odometry->yaw, wheels->yaw, stamp_ns, step_ns, gyro, &turn);
    move(odometry, (left_m + right_m) / 2, turn, stamp_ns);
    return smooth;
}

enum odometry_news odometry_take(struct odometry *odometry, const struct wheels_message *wheels,
                                 int64_t stamp_ns, const struct robot_settings *robot)
{
    enum odometry_news news = ODOMETRY_SMOOTH;
    if (has_reset(odometry, wheels->uptime_s, stamp_ns))
        news = ODOMETRY_RESET;
    if (!odometry->started || news == ODOMETRY_RESET)
        bridge_reset(odometry, wheels, stamp_ns, robot);
    else if (!advance(odometry, wheels, stamp_ns, robot))
        news = ODOMETRY_JUMP;
    odometry->started = true;
    odometry->stamp_ns = stamp_ns;
    odometry->uptime_s = wheels->uptime_s;
    odom_history_add(&odometry->history, stamp_ns, odometry->pose);
    return news;
}
