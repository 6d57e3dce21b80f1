#include "tools/launcher/supervisor.h"

#include "common/util/clock.h"

#include <string.h>
#include <unistd.h>

/* Watchdog limits for a stage whose message is overdue. First the robot stops, then the user is
 * warned, and then a built-in stage counts as hung. Time in which a built-in stage is busy does not
 * count: only run.stage_timeout_s limits that. */
#define HALT_AFTER_S 0.25
#define WARN_AFTER_S 1.0
#define HUNG_AFTER_S 2.0
/* How long a `watch` message is valid. It lets base_d tolerate two late ones. */
#define WATCH_VALID_S 0.35
/* A process that runs for this long has its count of restarts reset. */
#define RESTART_COUNT_RESET_S 300.0
/* /proc is read only for a process that has been silent for more than one period. */
#define CHECK_BUSY_AFTER_S (1.5 * SUPERVISOR_PERIOD_S)
/* The shell's statuses for a command that it cannot run or find. */
enum { SHELL_CANNOT_RUN = 126, SHELL_CANNOT_FIND = 127 };

static bool is_built_in(const struct supervisor *supervisor, int process)
{
    return process >= DAEMON_COUNT || !supervisor->processes->launch->commands[process];
}

static bool is_watched(const struct supervisor *supervisor, int process)
{
    return supervisor->watched & (1U << process);
}

static void expect_start(struct supervisor *supervisor, int stage)
{
    struct liveness *liveness = &supervisor->stages[stage];
    bool sends_done = liveness->sends_done || is_built_in(supervisor, stage);
    *liveness =
        (struct liveness){.sends_done = sends_done,
                          .reply_pending = sends_done || stage == LIDAR_D || stage == BASE_D};
}

void supervisor_init(struct supervisor *supervisor, struct process_table *processes,
                     const struct publisher *out)
{
    const struct launch *launch = processes->launch;
    *supervisor = (struct supervisor){processes, out, monotonic_ns() ^ (int64_t)getpid() << 32};
    supervisor->shutdown.awaits_score = launch->source[0] != NULL;
    unsigned replaced = 0;
    for (int stage = 0; stage < DAEMON_COUNT; stage++) {
        replaced |= launch->commands[stage] ? launch->stages & (1U << stage) : 0;
        expect_start(supervisor, stage);
    }
    if (launch->real_time)
        supervisor->watched = launch->stages;
    else if (launch->speed > 0)
        supervisor->watched = replaced;
    supervisor->sends_watch = launch->real_time || (replaced && !launch->rerun);
}

/* Returns false if no process has been restarted. */
static bool describe_restarts(const struct supervisor *supervisor, struct error *description)
{
    *description->text = '\0';
    for (int process = 0; process < PROCESS_COUNT; process++) {
        int count = supervisor->records[process].total_restarts;
        if (count)
            error_set(description, "%s%s%s was restarted %d time%s", description->text,
                      *description->text ? "; " : "", supervisor->processes->children[process].name,
                      count, count == 1 ? "" : "s");
    }
    return *description->text;
}

static void announce_restart(const struct supervisor *supervisor, const struct error *reason,
                             const char *action)
{
    publish_event(supervisor->out, supervisor->stamp_ns, "error", "%.900s; %s", reason->text,
                  action);
    struct error restarts;
    describe_restarts(supervisor, &restarts);
    publish_warning(supervisor->out, supervisor->stamp_ns, "stage_restarted", "%s", restarts.text);
}

/* Adds one period of silence. `built_in` is the stage's process, or NULL for a user's program. */
static void add_silence(struct liveness *liveness, const struct child *built_in)
{
    liveness->silent_s += SUPERVISOR_PERIOD_S;
    bool busy = built_in && liveness->silent_s > CHECK_BUSY_AFTER_S && child_is_busy(built_in);
    liveness->idle_s = busy ? 0 : liveness->idle_s + SUPERVISOR_PERIOD_S;
}

/* Silence is counted only when the supervisor's own `watch` comes back, which happens after all
 * messages sent before it. So a delay in the bus or the launcher is not blamed on a stage. */
static void on_watch_echo(struct supervisor *supervisor)
{
    if (seconds(monotonic_ns() - supervisor->echo_ns) < SUPERVISOR_PERIOD_S / 2)
        return;
    supervisor->echo_ns = monotonic_ns();
    if (*supervisor->bus_failure.text) /* the bus works again, so the log can be told */
        announce_restart(supervisor, &supervisor->bus_failure, "it was restarted");
    for (int stage = 0; stage < DAEMON_COUNT; stage++)
        if (is_watched(supervisor, stage) && supervisor->stages[stage].reply_pending)
            add_silence(&supervisor->stages[stage], is_built_in(supervisor, stage)
                                                        ? &supervisor->processes->children[stage]
                                                        : NULL);
}

void supervisor_on_message(struct supervisor *supervisor, const struct message *message)
{
    supervisor->bus_liveness = (struct liveness){.seen = true};
    liveness_on_message(supervisor->stages, message, supervisor->processes->launch->real_time);
    shutdown_on_message(&supervisor->shutdown, message);
    if (message->topic == TOPIC_ODOM || message->topic == TOPIC_POSE)
        supervisor->stamp_ns = message->stamp_ns;
    if (message->topic == TOPIC_EVENT && strstr(message->event.text, supervisor->bus_failure.text))
        *supervisor->bus_failure.text = '\0';
    if (message->topic == TOPIC_WATCH && message->watch.run == supervisor->run)
        on_watch_echo(supervisor);
}

static bool has_hung(const struct supervisor *supervisor, int process,
                     const struct liveness *liveness, struct error *reason)
{
    double timeout_s = supervisor->processes->launch->settings.run.stage_timeout_s;
    const char *name = supervisor->processes->children[process].name;
    if (!liveness->seen || process == PROCESS_BUS)
        timeout_s = max_d(timeout_s, MIN_START_S);
    if (liveness->silent_s > timeout_s)
        error_set(reason,
                  "%s has been silent for %g s; if it is only slow, raise run.stage_timeout_s",
                  name, timeout_s);
    else if (liveness->seen && is_built_in(supervisor, process) && liveness->idle_s > HUNG_AFTER_S)
        error_set(reason, "%s hung", name);
    else
        return false;
    return true;
}

/* After the final stop request, losing a daemon no longer harms the result. In that case this stops
 * waiting for the daemon and returns true. */
static bool ignore_during_shutdown(struct supervisor *supervisor, int process)
{
    if (!supervisor->processes->launch->real_time || !supervisor->shutdown.requested ||
        process >= DAEMON_COUNT)
        return false;
    supervisor->watched &= ~(1U << process);
    supervisor->shutdown.mapper_lost |= process == MAPPER_D;
    return true;
}

static bool restart(struct supervisor *supervisor, int process, const struct error *reason,
                    struct error *fault)
{
    const struct launch *launch = supervisor->processes->launch;
    struct process_record *record = &supervisor->records[process];
    int code = supervisor->processes->children[process].exit_code;
    supervisor->bad_input = code == EXIT_BAD_INPUT && is_built_in(supervisor, process);
    if (!launch->real_time || process == PROCESS_SOURCE || supervisor->bad_input ||
        code == SHELL_CANNOT_RUN || code == SHELL_CANNOT_FIND)
        return fail(fault, "%s", reason->text);
    if (seconds(monotonic_ns() - record->restarted_ns) > RESTART_COUNT_RESET_S)
        record->restarts = 0;
    if (record->restarts >= launch->settings.run.restarts)
        return fail(fault, "%s, after %d restarts (run.restarts)", reason->text,
                    (int)record->restarts);
    record->restarts++;
    record->total_restarts++;
    record->restarted_ns = monotonic_ns();
    if (process == PROCESS_BUS) {
        log_warning("%s; restarting it", reason->text); /* no event can be sent without the bus */
        supervisor->bus_failure = *reason;
        supervisor->bus_liveness = (struct liveness){0};
    } else {
        announce_restart(supervisor, reason, "restarting it");
        expect_start(supervisor, process);
    }
    return process_table_start(supervisor->processes, process, fault);
}

/* Restarts the process if it has ended, and kills it if it hangs. Returns false if the run must
 * end. */
static bool check_process(struct supervisor *supervisor, int process, struct error *fault)
{
    struct child *child = &supervisor->processes->children[process];
    struct error reason, *cause = &supervisor->records[process].cause;
    if (child_has_ended(child, &reason)) {
        if (*cause->text)
            reason = *cause;
        *cause->text = '\0';
        return ignore_during_shutdown(supervisor, process) ||
               restart(supervisor, process, &reason, fault);
    }
    bool monitored = process == PROCESS_BUS || is_watched(supervisor, process);
    const struct liveness *liveness =
        process < DAEMON_COUNT ? &supervisor->stages[process] : &supervisor->bus_liveness;
    if (!monitored || !has_hung(supervisor, process, liveness, &reason))
        return true;
    if (!child->pid || !supervisor->processes->launch->real_time)
        return ignore_during_shutdown(supervisor, process) || fail(fault, "%s", reason.text);
    *cause = reason;
    child_kill(child);
    return true;
}

/* Returns the name of a stage that the robot must wait for, or "". Only stages that send `done` are
 * considered, because silence is normal for the others. While a built-in stage is busy, base_d
 * relies on its own input timeouts. */
static const char *first_silent(const struct supervisor *supervisor)
{
    for (int stage = 0; stage < DAEMON_COUNT; stage++) {
        const struct liveness *liveness = &supervisor->stages[stage];
        if (is_watched(supervisor, stage) && liveness->sends_done &&
            (!liveness->seen || liveness->idle_s > HALT_AFTER_S))
            return STAGE_NAMES[stage];
    }
    return "";
}

static void report_silence(struct supervisor *supervisor, int stage)
{
    const struct liveness *liveness = &supervisor->stages[stage];
    bool *reported = &supervisor->records[stage].reported;
    if (!*reported && liveness->seen && liveness->sends_done && liveness->idle_s > WARN_AFTER_S) {
        publish_event(supervisor->out, supervisor->stamp_ns, "warning",
                      "%s is silent; the robot waits for it", STAGE_NAMES[stage]);
        *reported = true;
    } else if (*reported && liveness->seen && liveness->silent_s < HALT_AFTER_S) {
        publish_event(supervisor->out, supervisor->stamp_ns, "info", "%s is back",
                      STAGE_NAMES[stage]);
        *reported = false;
    }
}

static void send_watch(struct supervisor *supervisor, bool over)
{
    struct watch_message watch = {
        supervisor->run, over ? STAGE_NAMES[LAUNCHER] : first_silent(supervisor),
        supervisor->processes->launch->real_time ? WATCH_VALID_S : 0, over};
    publish(supervisor->out, &(struct message){TOPIC_WATCH, supervisor->stamp_ns, .watch = watch});
}

/* In a run without `watch` messages, the launcher sends itself a tick. If that comes back, the
 * silence is caused by a busy stage and not by a hung bus. */
static void probe_bus(struct supervisor *supervisor)
{
    add_silence(&supervisor->bus_liveness, &supervisor->processes->children[PROCESS_BUS]);
    if (!supervisor->sends_watch && supervisor->bus_liveness.silent_s > HALT_AFTER_S)
        publish(supervisor->out, &(struct message){TOPIC_TICK, supervisor->stamp_ns,
                                                   .tick = {STAGE_NAMES[LAUNCHER], 0}});
}

bool supervisor_update(struct supervisor *supervisor, struct error *fault)
{
    bool real_time = supervisor->processes->launch->real_time;
    probe_bus(supervisor);
    for (int process = PROCESS_COUNT - 1; process >= 0; process--)
        if (!check_process(supervisor, process, fault))
            return false;
    for (int stage = 0; stage < DAEMON_COUNT; stage++)
        report_silence(supervisor, stage);
    if (supervisor->sends_watch)
        send_watch(supervisor, false);
    return !real_time || !shutdown_advance(&supervisor->shutdown, monotonic_ns(), supervisor->out);
}

void supervisor_add_warnings(const struct supervisor *supervisor, struct warnings *warnings)
{
    struct error restarts;
    if (describe_restarts(supervisor, &restarts))
        warnings_set(warnings, "stage_restarted", "%s", restarts.text);
    const struct shutdown *shutdown = &supervisor->shutdown;
    if (shutdown->step >= SHUTDOWN_MAPPER && shutdown->mapper_lists_inputs &&
        !shutdown->mapper_finished)
        warnings_set(warnings, "map_not_final",
                     "the run ended before mapper_d had sent its last corrections");
}

void supervisor_announce_end(struct supervisor *supervisor)
{
    if (supervisor->sends_watch)
        send_watch(supervisor, true);
}
