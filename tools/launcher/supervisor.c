#include "tools/launcher/supervisor.h"

#include "common/util/clock.h"

#include <string.h>
#include <unistd.h>

/* A stage that owes a message: the robot stands still, a person is told, and if it is ours and its
 * process is not even busy, it is taken for hung. A busy one has run.stage_timeout_s. */
#define HALT_S 0.25
#define TELL_S 1.0
#define HUNG_S 2.0
/* base_d rides out two late beats. */
#define WATCH_VALID_S 0.35
#define HEALTHY_S 300.0
/* The shell's statuses for a command that it cannot run or find. */
enum { SHELL_CANNOT_RUN = 126, SHELL_CANNOT_FIND = 127 };

static bool is_ours(const struct supervisor *supervisor, int member)
{
    return member >= DAEMON_COUNT || !supervisor->crew->launch->commands[member];
}

static void expect_start(struct supervisor *supervisor, int stage)
{
    struct debt *debt = &supervisor->debts[stage];
    bool sends_done = debt->sends_done || is_ours(supervisor, stage);
    *debt = (struct debt){.sends_done = sends_done,
                          .owed = sends_done || stage == LIDAR_D || stage == BASE_D};
}

void supervisor_init(struct supervisor *supervisor, struct crew *crew, const struct publisher *out)
{
    const struct launch *launch = crew->launch;
    *supervisor = (struct supervisor){crew, out, monotonic_ns() ^ (int64_t)getpid() << 32};
    supervisor->ending.awaits_score = launch->source[0] != NULL;
    unsigned swapped = 0;
    for (int stage = 0; stage < DAEMON_COUNT; stage++) {
        swapped |= launch->commands[stage] ? launch->stages & 1U << stage : 0;
        expect_start(supervisor, stage);
    }
    supervisor->watched = launch->real_time ? launch->stages : launch->speed > 0 ? swapped : 0;
    supervisor->sends_watch = launch->real_time || (swapped && !launch->rerun);
}

static void add_silence(struct debt *debt, const struct child *ours)
{
    debt->silent_s += BEAT_S;
    bool busy = ours && debt->silent_s > 1.5 * BEAT_S && child_is_busy(ours);
    debt->asleep_s = busy ? 0 : debt->asleep_s + BEAT_S;
}

/* Silence is timed by our own `watch` coming back, behind all that was sent before it. So no stage
 * is blamed for a time in which the bus or we ourselves were held up. */
static void take_echo(struct supervisor *supervisor)
{
    if (seconds(monotonic_ns() - supervisor->echo_ns) < BEAT_S / 2)
        return;
    supervisor->echo_ns = monotonic_ns();
    for (int stage = 0; stage < DAEMON_COUNT; stage++)
        if ((supervisor->watched >> stage & 1) && supervisor->debts[stage].owed)
            add_silence(&supervisor->debts[stage],
                        is_ours(supervisor, stage) ? &supervisor->crew->children[stage] : NULL);
}

void supervisor_take(struct supervisor *supervisor, const struct message *message)
{
    supervisor->bus_debt = (struct debt){.heard = true};
    debts_take(supervisor->debts, message, supervisor->crew->launch->real_time);
    ending_take(&supervisor->ending, message);
    if (message->topic == TOPIC_ODOM || message->topic == TOPIC_POSE)
        supervisor->stamp_ns = message->stamp_ns;
    if (message->topic == TOPIC_WATCH && message->watch.run == supervisor->run)
        take_echo(supervisor);
}

static bool has_hung(const struct supervisor *supervisor, int member, const struct debt *debt,
                     struct error *how)
{
    double timeout_s = supervisor->crew->launch->settings.run.stage_timeout_s;
    const char *name = supervisor->crew->children[member].name;
    if (!debt->heard || member == CREW_BUS)
        timeout_s = max_d(timeout_s, MIN_START_S);
    if (debt->silent_s > timeout_s)
        error_set(how, "%s has been silent for %g s; if it is only slow, raise run.stage_timeout_s",
                  name, timeout_s);
    else if (debt->heard && is_ours(supervisor, member) && debt->asleep_s > HUNG_S)
        error_set(how, "%s hung", name);
    else
        return false;
    return true;
}

/* Once the robot has been told to stop for good, a loss no longer harms the result. */
static bool is_past_caring(struct supervisor *supervisor, int member)
{
    if (!supervisor->crew->launch->real_time || !supervisor->ending.asked || member >= DAEMON_COUNT)
        return false;
    supervisor->watched &= ~(1U << member);
    supervisor->ending.finished |= member == MAPPER_D;
    return true;
}

static bool restart(struct supervisor *supervisor, int member, const struct error *how,
                    struct error *fault)
{
    const struct launch *launch = supervisor->crew->launch;
    struct process_record *record = &supervisor->records[member];
    int code = supervisor->crew->children[member].exit_code;
    supervisor->bad_input = code == EXIT_BAD_INPUT && is_ours(supervisor, member);
    if (!launch->real_time || member == CREW_SOURCE || supervisor->bad_input ||
        code == SHELL_CANNOT_RUN || code == SHELL_CANNOT_FIND)
        return fail(fault, "%s", how->text);
    if (seconds(monotonic_ns() - record->restarted_ns) > HEALTHY_S)
        record->restarts = 0;
    if (record->restarts >= launch->settings.run.restarts)
        return fail(fault, "%s, after %d restarts (run.restarts)", how->text,
                    (int)record->restarts);
    record->restarts++;
    record->restarted_ns = monotonic_ns();
    if (member == CREW_BUS) {
        log_warning("%s; restarting it", how->text); /* an event would have no way to travel */
        supervisor->bus_debt = (struct debt){0};
    } else {
        publish_event(supervisor->out, supervisor->stamp_ns, "error", "%.900s; restarting it",
                      how->text);
        expect_start(supervisor, member);
    }
    return crew_start(supervisor->crew, member, fault);
}

static bool tend(struct supervisor *supervisor, int member, struct error *fault)
{
    struct child *child = &supervisor->crew->children[member];
    struct error how, *cause = &supervisor->records[member].cause;
    if (child_has_ended(child, &how)) {
        if (*cause->text)
            how = *cause;
        *cause->text = '\0';
        return is_past_caring(supervisor, member) || restart(supervisor, member, &how, fault);
    }
    bool judged = member == CREW_BUS || (supervisor->watched >> member & 1);
    const struct debt *debt =
        member < DAEMON_COUNT ? &supervisor->debts[member] : &supervisor->bus_debt;
    if (!judged || !has_hung(supervisor, member, debt, &how))
        return true;
    if (!child->pid || !supervisor->crew->launch->real_time)
        return is_past_caring(supervisor, member) || fail(fault, "%s", how.text);
    *cause = how;
    child_kill(child);
    return true;
}

/* Only a stage that sends `done` can be told from one that has nothing to say. While one of ours
 * is busy, base_d goes by the age of its own inputs. */
static const char *first_silent(const struct supervisor *supervisor)
{
    for (int stage = 0; stage < DAEMON_COUNT; stage++) {
        const struct debt *debt = &supervisor->debts[stage];
        if ((supervisor->watched >> stage & 1) && debt->sends_done &&
            (!debt->heard || debt->asleep_s > HALT_S))
            return STAGE_NAMES[stage];
    }
    return "";
}

static void tell_of_silence(struct supervisor *supervisor, int stage)
{
    const struct debt *debt = &supervisor->debts[stage];
    bool *reported = &supervisor->records[stage].reported;
    if (!*reported && debt->heard && debt->sends_done && debt->asleep_s > TELL_S) {
        publish_event(supervisor->out, supervisor->stamp_ns, "warning",
                      "%s is silent; the robot waits for it", STAGE_NAMES[stage]);
        *reported = true;
    } else if (*reported && debt->heard && debt->silent_s < HALT_S) {
        publish_event(supervisor->out, supervisor->stamp_ns, "info", "%s is back",
                      STAGE_NAMES[stage]);
        *reported = false;
    }
}

static void send_watch(struct supervisor *supervisor, bool over)
{
    struct watch_message watch = {supervisor->run,
                                  over ? STAGE_NAMES[LAUNCHER] : first_silent(supervisor),
                                  supervisor->crew->launch->real_time ? WATCH_VALID_S : 0, over};
    publish(supervisor->out, &(struct message){TOPIC_WATCH, supervisor->stamp_ns, .watch = watch});
}

/* Where no `watch` goes round, a roll call to ourselves tells a hung bus from a stage at work. */
static void listen_for_bus(struct supervisor *supervisor)
{
    add_silence(&supervisor->bus_debt, &supervisor->crew->children[CREW_BUS]);
    if (!supervisor->sends_watch && supervisor->bus_debt.silent_s > HALT_S)
        publish(supervisor->out, &(struct message){TOPIC_TICK, supervisor->stamp_ns,
                                                   .tick = {STAGE_NAMES[LAUNCHER], 0}});
}

bool supervisor_beat(struct supervisor *supervisor, struct error *fault)
{
    bool real_time = supervisor->crew->launch->real_time;
    listen_for_bus(supervisor);
    for (int member = CREW_SIZE - 1; member >= 0; member--)
        if (!tend(supervisor, member, fault))
            return false;
    for (int stage = 0; stage < DAEMON_COUNT; stage++)
        tell_of_silence(supervisor, stage);
    if (supervisor->sends_watch)
        send_watch(supervisor, false);
    return !real_time || !ending_advance(&supervisor->ending, monotonic_ns(), supervisor->out);
}

void supervisor_dismiss(struct supervisor *supervisor)
{
    if (supervisor->sends_watch)
        send_watch(supervisor, true);
}
