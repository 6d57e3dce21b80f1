#include "base_d/watchdog.h"

#include "common/messages/control.h"

#include <string.h>

/* The voltage must stay low for this long, because it drops briefly whenever the wheels start. */
#define LOW_BATTERY_S 2.0
#define HOME_REPEAT_S 2.0
/* Input that arrives with this fraction of base.stale_s gone is stale before the next comes. */
#define LATE_FRACTION 0.6
#define HEARTBEAT_TIMEOUT_S 0.5 /* after this, the OpenCR stops the wheels by itself */
enum { NEVER = -1 };

void watchdog_init(struct watchdog *watchdog, const struct settings *settings,
                   const struct publisher *out)
{
    *watchdog = (struct watchdog){settings, out, NEVER, NEVER, NEVER, NEVER, NEVER, NEVER, NEVER};
    watchdog->paused = settings->mission.start_paused;
}

static void send_control(const struct watchdog *watchdog, const char *command, const char *reason)
{
    publish(watchdog->out,
            &(struct message){TOPIC_CONTROL, watchdog->now_ns, .control = {command, reason}});
}

/* Requests `home` repeatedly until the planner stops exploring. It does not do so during a pause,
 * because `home` would make the robot move. */
static void check_battery(struct watchdog *watchdog, double battery_v)
{
    if (battery_v <= 0 || battery_v >= watchdog->settings->base.battery_low_v ||
        watchdog->battery_ok_ns == NEVER)
        watchdog->battery_ok_ns = watchdog->now_ns;
    bool first = watchdog->sent_home_ns == NEVER;
    bool low = seconds(watchdog->now_ns - watchdog->battery_ok_ns) >= LOW_BATTERY_S;
    bool due = first || seconds(watchdog->now_ns - watchdog->sent_home_ns) >= HOME_REPEAT_S;
    if (!low || !due || !watchdog->exploring || watchdog->paused)
        return;
    char reason[64];
    snprintf(reason, sizeof reason, REASON_BATTERY_LOW " (%.2f V)", battery_v);
    if (first)
        publish_event(watchdog->out, watchdog->now_ns, "warning", "%s; going home", reason);
    send_control(watchdog, "home", reason);
    watchdog->sent_home_ns = watchdog->now_ns;
}

/* A button that is already down at start-up is ignored: that press started the run. */
static void check_button(struct watchdog *watchdog, bool down)
{
    if (down && watchdog->button_armed && !watchdog->stopped) {
        watchdog->stopped = true;
        send_control(watchdog, "stop", "stopped by button SW2");
    }
    watchdog->button_armed |= !down;
}

static void on_control(struct watchdog *watchdog, const char *command)
{
    watchdog->stopped |= strcmp(command, "stop") == 0;
    if (strcmp(command, "pause") == 0)
        watchdog->paused = true;
    if (strcmp(command, "resume") == 0 || strcmp(command, "home") == 0)
        watchdog->paused = false;
}

void watchdog_pause_for_teleop(struct watchdog *watchdog)
{
    if (!watchdog->paused)
        send_control(watchdog, "pause", "the robot is driven by hand");
    on_control(watchdog, "pause");
}

static void on_watch(struct watchdog *watchdog, const struct watch_message *watch)
{
    watchdog->watch_ns = watchdog->now_ns;
    watchdog->watch_valid_s = watch->valid_s;
    *watchdog->silent_reason = '\0';
    if (*watch->silent)
        snprintf(watchdog->silent_reason, sizeof watchdog->silent_reason, "%.24s is silent",
                 watch->silent);
}

/* Names what was late if the message shows a delay in the computer, or returns NULL. */
static const char *late_part(const struct watchdog *watchdog, const struct message *message)
{
    double age_s = seconds(watchdog->now_ns - message->stamp_ns);
    bool late = age_s > LATE_FRACTION * watchdog->settings->base.stale_s;
    switch (message->topic) {
    case TOPIC_WHEELS:
        return -age_s > HEARTBEAT_TIMEOUT_S && !message->wheels.torque_off ? "base_d" : NULL;
    case TOPIC_SCAN:
        return late ? "lidar_d" : NULL;
    case TOPIC_POSE:
        return late ? "mapper_d" : NULL;
    case TOPIC_MISSION:
        return late ? "planner_d" : NULL;
    case TOPIC_WATCH:
        if (watchdog->watch_valid_s > 0 &&
            seconds(watchdog->now_ns - watchdog->watch_ns) > watchdog->watch_valid_s)
            return "the heartbeat of the launcher";
        return *message->watch.silent && !*watchdog->silent_reason ? message->watch.silent : NULL;
    default:
        return NULL;
    }
}

/* Only a run with a board, which gives its firmware version, has to keep up with real time. */
static void check_delay(struct watchdog *watchdog, const struct message *message)
{
    bool driving = watchdog->wheels.firmware && !watchdog->wheels.torque_off;
    const char *part = driving ? late_part(watchdog, message) : NULL;
    if (part)
        overload_monitor_add_delay(&watchdog->overload, part, watchdog->now_ns, watchdog->out);
}

void watchdog_on_message(struct watchdog *watchdog, const struct message *message)
{
    check_delay(watchdog, message);
    if (message->topic == TOPIC_WHEELS && message->stamp_ns > watchdog->now_ns) {
        watchdog->now_ns = message->stamp_ns;
        watchdog->wheels = message->wheels;
        check_battery(watchdog, message->wheels.battery_v);
        check_button(watchdog, message->wheels.button_2);
    } else if (message->topic == TOPIC_SCAN) {
        watchdog->scan_ns = message->stamp_ns;
    } else if (message->topic == TOPIC_POSE) {
        watchdog->pose_ns = message->stamp_ns;
    } else if (message->topic == TOPIC_MISSION) {
        watchdog->mission_ns = message->stamp_ns;
        watchdog->exploring = strcmp(message->mission.state, "exploring") == 0;
    } else if (message->topic == TOPIC_CONTROL) {
        on_control(watchdog, message->control.command);
    } else if (message->topic == TOPIC_WATCH) {
        on_watch(watchdog, &message->watch);
    }
}

static bool is_stale(const struct watchdog *watchdog, int64_t stamp_ns, double max_s)
{
    return stamp_ns == NEVER || fabs(seconds(watchdog->now_ns - stamp_ns)) > max_s;
}

static const char *failure_reason(const struct watchdog *watchdog)
{
    double stale_s = watchdog->settings->base.stale_s;
    if (watchdog->wheels.torque_off)
        return "the wheels have no power";
    if (*watchdog->silent_reason)
        return watchdog->silent_reason;
    if (watchdog->watch_valid_s > 0 &&
        is_stale(watchdog, watchdog->watch_ns, watchdog->watch_valid_s))
        return "the launcher is silent";
    if (is_stale(watchdog, watchdog->scan_ns, stale_s))
        return "no fresh scan";
    if (is_stale(watchdog, watchdog->pose_ns, stale_s))
        return "no fresh pose";
    if (watchdog->mission_ns != NEVER && is_stale(watchdog, watchdog->mission_ns, stale_s))
        return "the planner is silent";
    return NULL;
}

struct stop_status watchdog_check(const struct watchdog *watchdog)
{
    struct stop_status stop = {failure_reason(watchdog)};
    stop.emergency = stop.reason != NULL;
    bool is_dry_run = watchdog->settings->mission.dry_run;
    stop.only_paused = watchdog->paused && !stop.emergency && !watchdog->stopped && !is_dry_run;
    if (watchdog->stopped)
        stop.reason = "stopped on request";
    else if (watchdog->paused)
        stop.reason = "paused";
    else if (is_dry_run)
        stop.reason = "dry run";
    return stop;
}
