#include "tools/replay/calibration/motion_estimator.h"

#include "common/util/stamp.h"
#include "tools/replay/calibration/hand_eye.h"
#include "tools/replay/calibration/sign_test.h"

/* Odometry is thinned to this interval. When the list is full, after three hours or more, the rest
 * of the log is not looked at. */
#define MIN_ODOM_INTERVAL_S 0.02
enum { MAX_ODOM_FIXES = 1 << 19 };
/* Two fits of a step that differ by less than this are a tie. */
#define FIT_TIE 0.03
/* The reverse order must fit better in this share of the steps that turn. If the robot turns so
 * slowly that it does not, the order does not matter to the map. */
#define MIN_HELPED_SHARE 0.28

struct motion_sample {
    struct scan_clips clips;
    struct odom_fixes odometry;
};

static void *create(const struct calibration *calibration)
{
    (void)calibration;
    return xcalloc(1, sizeof(struct motion_sample));
}

static void on_message(void *state, const struct message *message)
{
    struct motion_sample *sample = state;
    struct odom_fixes *odometry = &sample->odometry;
    if (odometry->count == MAX_ODOM_FIXES)
        return;
    if (message->topic == TOPIC_SWEEP)
        scan_clips_add(&sample->clips, message);
    if (message->topic != TOPIC_ODOM)
        return;
    struct odom_fix fix = {message->stamp_ns,
                           {message->odom.x, message->odom.y, message->odom.yaw}};
    if (!odometry->count ||
        seconds(fix.stamp_ns - odometry->at[odometry->count - 1].stamp_ns) >= MIN_ODOM_INTERVAL_S)
        LIST_ADD(odometry, fix);
}

static void check_beam_order(struct calibration *calibration, const struct lidar_steps *in_order,
                             const struct lidar_steps *reversed)
{
    struct sign_test test = {0};
    int turning = 0;
    for (size_t i = 0; i < in_order->count; i++) {
        sign_test_add(&test, reversed->at[i].fit - in_order->at[i].fit, FIT_TIE);
        turning += reversed->at[i].fit != in_order->at[i].fit;
    }
    if (sign_test_passes(test) && test.wins >= MIN_HELPED_SHARE * turning)
        calibration_report(calibration, "beam_times_reversed", "replay.reverse_beam_times", "true",
                           "the beams of each scan were measured in the reverse of their stated "
                           "order: %d pairs of scans fit better that way, and %d fit worse",
                           test.wins, test.losses);
}

static void report_mount(struct calibration *calibration, struct pose stated, struct pose found)
{
    char value[32];
    snprintf(value, sizeof value, "%.1f", degrees(found.yaw));
    if (found.yaw != stated.yaw)
        calibration_report(calibration, "lidar_yaw_wrong", "lidar.yaw_deg", value,
                           "the lidar is turned by %s degrees on the robot, not by %.1f; its "
                           "transform may be missing or wrong",
                           value, degrees(stated.yaw));
    snprintf(value, sizeof value, "%.3f", found.x);
    if (found.x != stated.x)
        calibration_report(calibration, "lidar_x_wrong", "lidar.x_m", value,
                           "the lidar is %s m ahead of the robot's centre of turning, not %.3f m",
                           value, stated.x);
    snprintf(value, sizeof value, "%.3f", found.y);
    if (found.y != stated.y)
        calibration_report(calibration, "lidar_y_wrong", "lidar.y_m", value,
                           "the lidar is %s m left of the robot's centre of turning, not %.3f m",
                           value, stated.y);
}

static void report_hand_eye(struct calibration *calibration, struct hand_eye stated,
                            struct hand_eye found)
{
    char lag[32];
    snprintf(lag, sizeof lag, "%.2f", found.lag_s);
    if (found.lag_s != stated.lag_s)
        calibration_report(calibration, "scan_lag", "replay.scan_lag_s", lag,
                           "the scans are stamped %.2f s %s than the odometry of the same moment",
                           fabs(found.lag_s), found.lag_s > 0 ? "later" : "earlier");
    if (found.mirrored != stated.mirrored)
        calibration_report(calibration, "scans_mirrored", "lidar.mirrored",
                           found.mirrored ? "true" : "false",
                           "either the scans are mirrored, as from a lidar that is upside down, or "
                           "the odometry turns the wrong way; the log cannot tell which, and if it "
                           "is the odometry, the map is a mirror image of the building");
    report_mount(calibration, stated.mount, found.mount);
}

static void check_against_odometry(struct calibration *calibration, const struct lidar_steps *steps,
                                   const struct odom_fixes *odometry)
{
    const struct lidar_settings *lidar = &calibration->settings->lidar;
    /* Each scan of a CARMEN log carries its own pose, so there is no second clock. */
    bool has_lag = calibration->source->kind == SOURCE_ROS;
    struct hand_eye stated = {has_lag ? calibration->settings->replay.scan_lag_s : 0,
                              lidar->mirrored,
                              {lidar->x_m, lidar->y_m, radians(lidar->yaw_deg)}};
    unsigned unknowns = 0;
    if (calibration_may_set(calibration, "lidar.mirrored"))
        unknowns |= HAND_EYE_MIRROR;
    if (calibration_may_set(calibration, "lidar.yaw_deg"))
        unknowns |= HAND_EYE_YAW;
    if (has_lag && calibration_may_set(calibration, "replay.scan_lag_s"))
        unknowns |= HAND_EYE_LAG;
    report_hand_eye(calibration, stated, hand_eye_estimate(steps, odometry, stated, unknowns));
}

static void conclude(void *state, struct calibration *calibration)
{
    struct motion_sample *sample = state;
    const struct settings *settings = calibration->settings;
    struct lidar_steps in_order = {0}, reversed = {0};
    scan_clips_close(&sample->clips);
    for (size_t i = 0; i < sample->clips.count; i++)
        lidar_steps_measure(&sample->clips.kept[i], &settings->lidar, &in_order, &reversed);
    check_beam_order(calibration, &in_order, &reversed);
    check_against_odometry(calibration, settings->replay.reverse_beam_times ? &reversed : &in_order,
                           &sample->odometry);
    free(in_order.at);
    free(reversed.at);
}

static void destroy(void *state)
{
    struct motion_sample *sample = state;
    free(sample->odometry.at);
    free(sample);
}

const struct estimator MOTION_ESTIMATOR = {create, on_message, conclude, destroy};
