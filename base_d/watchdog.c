#include "base_d/watchdog.h"

#include <string.h>

/* The voltage sags for a moment whenever the wheels start. */
#define LOW_BATTERY_S 2.0
#define REPEAT_S 2.0
enum { NEVER = -1 };

void permit_init(struct permit *permit, const struct settings *settings,
                 const struct publisher *out)
{
    *permit = (struct permit){settings, out, NEVER, NEVER, NEVER, NEVER, NEVER, NEVER, NEVER};
    permit->paused = settings->mission.start_paused;
}

static void send_control(const struct permit *permit, const char *command, const char *reason)
{
    publish(permit->out,
            &(struct message){TOPIC_CONTROL, permit->now_ns, .control = {command, reason}});
}

/* Repeated until the planner obeys. Not while paused, since `home` would set the robot going. */
static void watch_battery(struct permit *permit, double battery_v)
{
    if (battery_v <= 0 || battery_v >= permit->settings->base.battery_low_v ||
        permit->charged_ns == NEVER)
        permit->charged_ns = permit->now_ns;
    bool first = permit->sent_home_ns == NEVER;
    if (seconds(permit->now_ns - permit->charged_ns) < LOW_BATTERY_S || !permit->exploring ||
        permit->paused || (!first && seconds(permit->now_ns - permit->sent_home_ns) < REPEAT_S))
        return;
    char reason[64];
    snprintf(reason, sizeof reason, "the battery is low (%.2f V)", battery_v);
    if (first)
        publish_event(permit->out, permit->now_ns, "warning", "%s; going home", reason);
    send_control(permit, "home", reason);
    permit->sent_home_ns = permit->now_ns;
}

/* A button that is down from the start is the press that began the run. */
static void watch_button(struct permit *permit, bool down)
{
    if (down && permit->armed && !permit->stopped) {
        permit->stopped = true;
        send_control(permit, "stop", "stopped by button SW2");
    }
    permit->armed |= !down;
}

static void take_control(struct permit *permit, const char *command)
{
    permit->stopped |= strcmp(command, "stop") == 0;
    if (strcmp(command, "pause") == 0)
        permit->paused = true;
    if (strcmp(command, "resume") == 0 || strcmp(command, "home") == 0)
        permit->paused = false;
}

static void take_watch(struct permit *permit, const struct watch_message *watch)
{
    permit->watch_ns = permit->now_ns;
    permit->watch_valid_s = watch->valid_s;
    *permit->silent = '\0';
    if (*watch->silent)
        snprintf(permit->silent, sizeof permit->silent, "%.24s is silent", watch->silent);
}

void permit_take(struct permit *permit, const struct message *message)
{
    if (message->topic == TOPIC_WHEELS && message->stamp_ns > permit->now_ns) {
        permit->now_ns = message->stamp_ns;
        permit->wheels = message->wheels;
        watch_battery(permit, message->wheels.battery_v);
        watch_button(permit, message->wheels.button_2);
    } else if (message->topic == TOPIC_SCAN) {
        permit->scan_ns = message->stamp_ns;
    } else if (message->topic == TOPIC_POSE) {
        permit->pose_ns = message->stamp_ns;
    } else if (message->topic == TOPIC_MISSION) {
        permit->mission_ns = message->stamp_ns;
        permit->exploring = strcmp(message->mission.state, "exploring") == 0;
    } else if (message->topic == TOPIC_CONTROL) {
        take_control(permit, message->control.command);
    } else if (message->topic == TOPIC_WATCH) {
        take_watch(permit, &message->watch);
    }
}

static bool is_older(const struct permit *permit, int64_t stamp_ns, double most_s)
{
    return stamp_ns == NEVER || fabs(seconds(permit->now_ns - stamp_ns)) > most_s;
}

static const char *failure(const struct permit *permit)
{
    double stale_s = permit->settings->base.stale_s;
    if (permit->wheels.torque_off)
        return "the wheels have no power";
    if (*permit->silent)
        return permit->silent;
    if (permit->watch_valid_s > 0 && is_older(permit, permit->watch_ns, permit->watch_valid_s))
        return "the launcher is silent";
    if (is_older(permit, permit->scan_ns, stale_s))
        return "no fresh scan";
    if (is_older(permit, permit->pose_ns, stale_s))
        return "no fresh pose";
    if (permit->mission_ns != NEVER && is_older(permit, permit->mission_ns, stale_s))
        return "the planner is silent";
    return NULL;
}

struct hold permit_hold(const struct permit *permit)
{
    struct hold hold = {failure(permit)};
    hold.urgent = hold.reason != NULL;
    if (permit->stopped)
        hold.reason = "stopped on request";
    else if (permit->paused)
        hold.reason = "paused";
    else if (permit->settings->mission.dry_run)
        hold.reason = "dry run";
    return hold;
}
