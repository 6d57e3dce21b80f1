#include "mapper_d/frontend/odometry_monitor.h"

#include "mapper_d/frontend/odometry_model.h"

#include <stdio.h>

/* A gap is longer than this time, and than this many usual intervals. */
#define MIN_GAP_S 0.6
#define MIN_GAP_INTERVALS 4
/* The usual interval is a mean over this many samples, each of which counts as at most this time.
 */
enum { MEAN_OVER_SAMPLES = 20 };
#define MAX_INTERVAL_S 1.0
/* A scan this near to a sample has odometry, however far the others are. */
#define AT_SAMPLE_S 0.05
/* A jump is also this many times the step before it, because a vehicle may be fast or a log
 * thinned out. A step of this length is always one. */
#define JUMP_RATIO 4
#define CERTAIN_JUMP_M 5.0
/* Two publishers make the pose go back and forth: this many abrupt steps in a row each undo the one
 * before, within this time. It allows for a second publisher at 1 Hz. */
enum { MIN_REVERSALS = 4 };
#define REVERSAL_S 1.2
/* A fault this far ahead of the scans is from before the clock was set back. */
#define MAX_LEAD_S 5.0
/* Missing or frozen odometry is worth a warning if it lasts this long while the robot moves this
 * much. Shorter delays are common, and some drivers are silent at rest. */
#define MIN_STRETCH_S 1.0
#define MOVED_M 0.15
#define MOVED_RAD 0.15
/* What stalled odometry may also have left it wrong or late. So it is compared with the scans for
 * this time. It may be off by these standard deviations, plus this fraction of the motion. */
#define TRIAL_S 1.0
#define TRIAL_SIGMA_M 0.03
#define TRIAL_SIGMA_RAD 0.03
#define TRIAL_SIGMA_FRACTION 0.1
#define MAX_TRIAL_CHI2 9

/* The largest step is a fixed part, plus a velocity times its duration. */
struct step_limit {
    double m, m_s, rad, rad_s;
};
/* No indoor robot moves faster than JUMP. One may be ABRUPT, but cannot then reverse at once. */
static const struct step_limit JUMP = {0.2, 3, 0.2, 8}, ABRUPT = {0.02, 1, 0.02, 3};

static double length_of(struct pose step)
{
    return hypot(step.x, step.y);
}

static bool too_far(struct pose step, struct step_limit limit, double duration_s)
{
    return length_of(step) > limit.m + limit.m_s * duration_s;
}

static bool too_sharp(struct pose step, struct step_limit limit, double duration_s)
{
    return fabs(step.yaw) > limit.rad + limit.rad_s * duration_s;
}

/* Stamps may come in bursts, so a step is given at least the usual interval. */
static bool is_jump(const struct odometry_monitor *monitor, struct pose step, double interval_s)
{
    double duration_s = max_d(interval_s, monitor->interval_s);
    return (too_far(step, JUMP, duration_s) &&
            length_of(step) > JUMP_RATIO * length_of(monitor->step)) ||
           (too_sharp(step, JUMP, duration_s) &&
            fabs(step.yaw) > JUMP_RATIO * fabs(monitor->step.yaw));
}

/* Returns true if this step continues a series of reversals that is long enough. */
static bool count_reversal(struct odometry_monitor *monitor, struct pose step, int64_t stamp_ns)
{
    double duration_s = max_d(seconds(stamp_ns - monitor->sample_ns), monitor->interval_s);
    bool far = too_far(step, ABRUPT, duration_s), sharp = too_sharp(step, ABRUPT, duration_s);
    if (!far && !sharp)
        return false;
    struct pose before = monitor->abrupt_step;
    bool undoes = far ? step.x * before.x + step.y * before.y < 0 : step.yaw * before.yaw < 0;
    bool soon = seconds(stamp_ns - monitor->abrupt_ns) < REVERSAL_S;
    monitor->reversals = soon ? monitor->reversals + undoes : 0;
    monitor->abrupt_step = step;
    monitor->abrupt_ns = stamp_ns;
    return undoes && monitor->reversals >= MIN_REVERSALS;
}

static void check_step(struct odometry_monitor *monitor, struct pose step, int64_t stamp_ns)
{
    double interval_s = seconds(stamp_ns - monitor->sample_ns);
    bool timed = interval_s > 0; /* the stamps in imported logs may stand still or run backwards */
    if (timed && count_reversal(monitor, step, stamp_ns)) {
        monitor->pending = ODOMETRY_TWO_PUBLISHERS;
        monitor->pending_ns = stamp_ns + nanoseconds(REVERSAL_S);
    } else if (monitor->pending != ODOMETRY_TWO_PUBLISHERS &&
               (length_of(step) > CERTAIN_JUMP_M + JUMP.m_s * max_d(interval_s, 0) ||
                (timed && is_jump(monitor, step, interval_s)))) {
        monitor->pending = ODOMETRY_RESET;
        monitor->pending_ns = stamp_ns;
    }
    monitor->interval_s += (clamp(interval_s, 0, MAX_INTERVAL_S) - monitor->interval_s) /
                           min_d((double)monitor->samples, MEAN_OVER_SAMPLES);
    monitor->step = step;
}

void odometry_monitor_add_sample(struct odometry_monitor *monitor, int64_t stamp_ns,
                                 struct pose pose)
{
    if (monitor->samples)
        check_step(monitor, pose_minus(pose, monitor->latest), stamp_ns);
    else
        monitor->first = pose;
    monitor->samples++;
    monitor->sample_ns = stamp_ns;
    monitor->latest = pose;
}

/* Live, the end of a gap is not known yet. Extrapolation is then trusted as far from a sample as
 * interpolation ever is. */
static bool is_missing(const struct odometry_monitor *monitor, const struct odom_history *history,
                       int64_t stamp_ns)
{
    double gap_s = max_d(MIN_GAP_S, MIN_GAP_INTERVALS * monitor->interval_s);
    struct odom_neighbours around = odom_history_neighbours(history, stamp_ns);
    double nearest_s = min_d(around.before_s, around.after_s);
    if (isinf(around.before_s) || isinf(around.after_s))
        return nearest_s > gap_s / 2;
    return nearest_s > AT_SAMPLE_S && around.before_s + around.after_s > gap_s;
}

static int64_t last_beam_ns(const struct message *scan)
{
    double age_s = 0;
    for (size_t i = 0; i < scan->scan.ages_s.count; i++)
        age_s = min_d(age_s, scan->scan.ages_s.at[i]);
    return scan->stamp_ns - nanoseconds(age_s);
}

/* A log with no odometry at all has no fault. */
static bool is_worth_a_warning(const struct odometry_monitor *monitor)
{
    const struct odometry_stretch *stretch = &monitor->stretch;
    if (stretch->fault == ODOMETRY_MISSING || stretch->fault == ODOMETRY_FROZEN)
        return monitor->samples && stretch->moved &&
               seconds(stretch->to_ns - stretch->from_ns) >= MIN_STRETCH_S;
    return stretch->fault != ODOMETRY_SOUND;
}

enum odometry_fault odometry_monitor_check_scan(struct odometry_monitor *monitor,
                                                const struct odom_history *history,
                                                const struct message *scan, struct pose odom)
{
    int64_t stamp_ns = scan->stamp_ns;
    enum odometry_fault pending = monitor->pending;
    double lead_s = seconds(monitor->pending_ns - stamp_ns);
    if (lead_s <= 0 || lead_s > MAX_LEAD_S)
        monitor->pending = ODOMETRY_SOUND;
    monitor->frozen = monitor->frozen && odometry_stands(pose_minus(odom, monitor->frozen_pose));
    struct odometry_stretch *stretch = &monitor->stretch;
    stretch->on_trial = false;
    if (pending != ODOMETRY_SOUND)
        return pending;
    if (is_missing(monitor, history, stamp_ns) || is_missing(monitor, history, last_beam_ns(scan)))
        return ODOMETRY_MISSING;
    if (monitor->frozen)
        return ODOMETRY_FROZEN;
    stretch->on_trial =
        stretch->fault != ODOMETRY_RESET && is_worth_a_warning(monitor) && !stretch->passed;
    return stretch->on_trial ? stretch->fault : ODOMETRY_SOUND;
}

void odometry_monitor_set_frozen(struct odometry_monitor *monitor, struct pose odom)
{
    monitor->frozen = true;
    monitor->frozen_pose = odom;
}

/* Each warning replaces the earlier one with its code, so it sums up all stretches of that kind. */
static void warn(const struct odometry_monitor *monitor, bool goes_on, const struct publisher *out)
{
    static const struct {
        const char *code, *text;
    } kinds[] = {
        [ODOMETRY_MISSING] = {"odometry_missing", "odometry stopped, or has a gap"},
        [ODOMETRY_FROZEN] = {"odometry_frozen", "odometry was frozen while the robot moved"},
        [ODOMETRY_RESET] = {"odometry_reset", "odometry jumped, as after a reset"},
        [ODOMETRY_TWO_PUBLISHERS] = {"odometry_two_publishers",
                                     "odometry jumps back and forth, as with two publishers on one "
                                     "topic"},
    };
    const struct odometry_stretch *stretch = &monitor->stretch;
    double from_s = seconds(stretch->from_ns - monitor->first_scan_ns);
    double length_s = seconds(stretch->to_ns - stretch->from_ns);
    int earlier = monitor->ended[stretch->fault].count;
    char when[100];
    if (earlier)
        snprintf(when, sizeof when, "%d times, first at %.1f s and last at %.1f s", earlier + 1,
                 monitor->ended[stretch->fault].first_s, from_s);
    else
        snprintf(when, sizeof when, "at %.1f s", from_s);
    publish_warning(out, stretch->to_ns, kinds[stretch->fault].code,
                    "%s: %s%s; the robot was tracked by the scans alone for %.1f s",
                    kinds[stretch->fault].text, when, goes_on ? ", and it has not recovered" : "",
                    monitor->ended[stretch->fault].total_s + length_s);
}

static void end_stretch(struct odometry_monitor *monitor, const struct publisher *out)
{
    const struct odometry_stretch *stretch = &monitor->stretch;
    if (is_worth_a_warning(monitor)) {
        warn(monitor, false, out);
        if (monitor->ended[stretch->fault].count++ == 0)
            monitor->ended[stretch->fault].first_s =
                seconds(stretch->from_ns - monitor->first_scan_ns);
        monitor->ended[stretch->fault].total_s += seconds(stretch->to_ns - stretch->from_ns);
    }
    monitor->stretch = (struct odometry_stretch){0};
}

/* The lidar's covariance counts too, so odometry passes where the scans cannot contradict it. */
static void continue_trial(struct odometry_stretch *stretch, struct motion_comparison step)
{
    struct odometry_trial *trial = &stretch->trial;
    trial->odometry = pose_compose(trial->odometry, step.odometry);
    trial->lidar = uncertain_pose_compose(trial->lidar,
                                          (struct uncertain_pose){step.lidar, {step.covariance}});
    trial->duration_s += step.duration_s;
    if (trial->duration_s < TRIAL_S)
        return;
    struct mat3 allowed =
        mat3_from_sigmas(TRIAL_SIGMA_M + TRIAL_SIGMA_FRACTION * length_of(trial->odometry),
                         TRIAL_SIGMA_RAD + TRIAL_SIGMA_FRACTION * fabs(trial->odometry.yaw));
    stretch->passed =
        mat3_quadratic_form(mat3_inverse(mat3_sum(allowed, trial->lidar.error.covariance)),
                            pose_minus(trial->odometry, trial->lidar.pose)) < MAX_TRIAL_CHI2;
    *trial = (struct odometry_trial){0};
}

void odometry_monitor_report(struct odometry_monitor *monitor, enum odometry_fault fault,
                             int64_t stamp_ns, struct motion_comparison step,
                             const struct publisher *out)
{
    struct odometry_stretch *stretch = &monitor->stretch;
    if (monitor->scans++ == 0)
        monitor->first_scan_ns = stamp_ns;
    stretch->to_ns = stamp_ns;
    if (fault == ODOMETRY_SOUND) {
        end_stretch(monitor, out);
        return;
    }
    if (stretch->fault == ODOMETRY_SOUND)
        stretch->from_ns = stamp_ns;
    /* A jump is the end of a stall, or the first sign of two publishers, so it names a stretch only
     * if nothing else does. */
    if (stretch->fault == ODOMETRY_SOUND || (fault != ODOMETRY_RESET && fault != stretch->fault)) {
        stretch->fault = fault;
        stretch->reported = false;
    }
    if (stretch->on_trial)
        continue_trial(stretch, step);
    else
        stretch->trial = (struct odometry_trial){0};
    stretch->motion = pose_compose(stretch->motion, step.lidar);
    stretch->moved |= length_of(stretch->motion) > MOVED_M || fabs(stretch->motion.yaw) > MOVED_RAD;
    if (!stretch->reported && !stretch->on_trial &&
        seconds(stamp_ns - stretch->from_ns) >= MIN_STRETCH_S && is_worth_a_warning(monitor)) {
        warn(monitor, true, out);
        stretch->reported = true;
    }
}

void odometry_monitor_finish(struct odometry_monitor *monitor, const struct publisher *out)
{
    if (is_worth_a_warning(monitor))
        warn(monitor, !monitor->stretch.on_trial, out);
}
