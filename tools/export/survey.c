#include "tools/export/survey.h"

#include "common/util/stop_signal.h"
#include "tools/lib/log/run_log.h"

/* tf takes the time 0 to mean "latest", and the first beams are older than their scan. So a clock
 * that starts below MIN_STAMP_S, as the simulator's does, is advanced by a round number. */
#define MIN_STAMP_S 10.0
#define OFFSET_STEP_S 100.0

struct survey_pass {
    struct survey *survey;
    struct run_log log;
    struct beam_layouts layouts;
    int64_t messages, earliest_ns, latest_ns;
};

static bool on_message(void *receiver, const struct frame *frame, const struct message *message)
{
    (void)frame;
    struct survey_pass *pass = receiver;
    struct survey *survey = pass->survey;
    if (!message)
        return true;
    if (!pass->messages++)
        survey->start_ns = pass->log.logged_ns;
    if (message->stamp_ns < pass->earliest_ns)
        pass->earliest_ns = message->stamp_ns;
    if (message->stamp_ns > pass->latest_ns)
        pass->latest_ns = message->stamp_ns;
    if (message->topic == TOPIC_ODOM) {
        survey->has_odom = true;
        survey->has_velocity |= message->odom.speed_mps != 0 || message->odom.turn_rps != 0;
    } else {
        struct beam_layout layout = beam_layout_of(&message->scan);
        survey->mount = (struct pose){message->scan.origin_x_m, message->scan.origin_y_m, 0};
        if (layout.count)
            LIST_ADD(&pass->layouts, layout);
    }
    return !stop_signals_seen();
}

static bool choose_clock(const struct survey_pass *pass, const char *path, struct error *error)
{
    double shortfall_s = max_d(MIN_STAMP_S - seconds(pass->earliest_ns), 0);
    double offset_s = OFFSET_STEP_S * ceil(shortfall_s / OFFSET_STEP_S);
    if (seconds(pass->latest_ns) + offset_s > INT32_MAX - MIN_STAMP_S)
        return fail(error, "%s has stamps after January 2038, which ROS 2 cannot hold", path);
    pass->survey->offset_ns = (int64_t)offset_s * NS_PER_S;
    return true;
}

bool survey_log(const char *path, struct survey *survey, struct error *error)
{
    struct settings settings;
    settings_init(&settings);
    struct survey_pass pass = {
        survey, {on_message, &pass, SENSOR_TOPICS, &settings}, .earliest_ns = INT64_MAX};
    *survey = (struct survey){0};
    bool ok = run_log_read(path, &pass.log, error);
    survey->layout = beam_layout_typical(&pass.layouts);
    survey->odom_frame = (struct pose){settings.mapper.origin_x_m, settings.mapper.origin_y_m,
                                       settings.mapper.origin_yaw_rad};
    survey->damage = pass.log.damage;
    free(pass.layouts.at);
    if (ok && !survey->layout.count && !survey->has_odom)
        return fail(error, "%s has no scans and no odometry to export%s%s", path,
                    *survey->damage.text ? "; " : "", survey->damage.text);
    return ok && choose_clock(&pass, path, error);
}
