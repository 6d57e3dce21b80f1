#include "tools/launcher/launch.h"

#include "common/geometry/zones.h"
#include "common/messages/codec.h"
#include "common/util/clock.h"
#include "common/util/stop_signal.h"
#include "tools/launcher/checkpoint.h"
#include "tools/launcher/live_view.h"
#include "tools/launcher/restart_state.h"
#include "tools/launcher/sink.h"
#include "tools/launcher/supervisor.h"

#include <sched.h>

enum { JOIN_TRIES = 30, JOIN_TRY_MS = 1000, MAX_SINKS = 8 };
/* After Ctrl-C: time for the robot to brake and for the mapper's last corrections. */
#define WIND_DOWN_S 5.0

struct launcher {
    struct run run;
    struct crew crew;
    struct bus *bus;
    struct publisher out;
    struct supervisor supervisor;
    struct memory memory;
    struct checkpoint checkpoint;
    void *sinks[MAX_SINKS];
    int64_t give_up_ns; /* 0 until a stop is asked for */
    bool ended;
    struct error fault; /* empty while all is well */
};

static void send_to_bus(void *bus, const struct message *message)
{
    bus_publish(bus, message);
}

static void answer_join(struct launcher *launcher, const struct join_message *join)
{
    struct welcome_message welcome = {join->stage, join->token, launcher->supervisor.run, 0,
                                      join->wants_settings ? launcher->crew.settings_text : ""};
    if (!launcher->run.launch->rerun)
        welcome.restores =
            memory_restore(&launcher->memory, &launcher->run.run_state.map, join, &launcher->out);
    bus_publish(launcher->bus, &(struct message){TOPIC_WELCOME, launcher->run.run_state.last_ns,
                                                 .welcome = welcome});
}

static void take_message(struct launcher *launcher, const struct message *message)
{
    run_state_take(&launcher->run.run_state, message,
                   launcher->run.launch->rerun ? NULL : &launcher->out);
    supervisor_take(&launcher->supervisor, message);
    memory_take(&launcher->memory, message);
    if (message->topic == TOPIC_TICK && stage_named(message->tick.stage) == LAUNCHER) {
        struct done_message done = {STAGE_NAMES[LAUNCHER], message->tick.tick};
        bus_publish(launcher->bus, &(struct message){TOPIC_DONE, message->stamp_ns, .done = done});
    } else if (message->topic == TOPIC_JOIN) {
        answer_join(launcher, &message->join);
    } else if (message->topic == TOPIC_END) {
        launcher->ended = true;
        error_set(&launcher->fault, "%s", message->end.fault);
    }
}

static void take_frame(struct launcher *launcher, const struct frame *frame)
{
    struct message message;
    bool decoded = bus_decode(launcher->bus, frame, &message);
    if (decoded)
        take_message(launcher, &message);
    for (size_t i = 0; SINKS[i]; i++)
        if (launcher->sinks[i])
            SINKS[i]->take(launcher->sinks[i], frame, decoded ? &message : NULL);
    if (decoded)
        message_free(&message);
}

/* Repeated until the run ends, since a stage that is still starting would miss it. */
static void wind_down(struct launcher *launcher)
{
    launcher->ended |= launcher->run.launch->rerun;
    if (launcher->ended)
        return;
    if (!launcher->give_up_ns)
        launcher->give_up_ns = monotonic_ns() + nanoseconds(WIND_DOWN_S);
    bus_publish(launcher->bus, &(struct message){TOPIC_CONTROL, launcher->run.run_state.last_ns,
                                                 .control = {"stop"}});
    launcher->ended |= monotonic_ns() > launcher->give_up_ns || stop_signals_seen() > 2;
}

static void follow(struct launcher *launcher)
{
    const struct launch *launch = launcher->run.launch;
    supervisor_init(&launcher->supervisor, &launcher->crew, &launcher->out);
    while (!launcher->ended && supervisor_beat(&launcher->supervisor, &launcher->fault)) {
        int64_t beat_ns = monotonic_ns() + nanoseconds(BEAT_S);
        if (stop_signals_seen())
            wind_down(launcher);
        if (launch->real_time)
            checkpoint_now_and_then(&launcher->checkpoint, &launcher->run);
        struct frame frame;
        while (!launcher->ended && monotonic_ns() < beat_ns &&
               bus_receive_frame(launcher->bus, &frame, ms_until(beat_ns)))
            take_frame(launcher, &frame);
    }
    supervisor_dismiss(&launcher->supervisor);
}

static bool join_bus(struct launcher *launcher, struct error *error)
{
    bus_subscribe_name(launcher->bus, NULL);
    for (int tries = 0; tries < JOIN_TRIES; tries++) {
        if (bus_join(launcher->bus, JOIN_TRY_MS))
            return true;
        if (stop_signals_seen() || child_has_ended(&launcher->crew.children[CREW_BUS], error))
            return false;
    }
    return fail(error, "the bus did not start");
}

/* We join before any stage starts, so that the sinks miss nothing. */
static bool start(struct launcher *launcher, struct error *error)
{
    if (!crew_start(&launcher->crew, CREW_BUS, error))
        return false;
    launcher->bus = bus_open(launcher->crew.folder.path, error);
    launcher->out = (struct publisher){send_to_bus, launcher->bus, STAGE_NAMES[LAUNCHER]};
    if (!launcher->bus || !join_bus(launcher, error) ||
        !crew_start(&launcher->crew, CREW_SOURCE, error))
        return false;
    for (int stage = 0; stage < DAEMON_COUNT; stage++)
        if (!crew_start(&launcher->crew, stage, error))
            return false;
    return true;
}

static void settle_outcome(struct launcher *launcher)
{
    struct run_state *run_state = &launcher->run.run_state;
    if (*launcher->fault.text)
        run_state_set_outcome(run_state, "fault", launcher->fault.text);
    else if (launcher->run.launch->rerun)
        run_state_set_outcome(run_state, stop_signals_seen() ? "stopped" : "complete", "");
    else if (!*run_state->outcome &&
             (stop_signals_seen() || launcher->supervisor.ending.asked || *run_state->state))
        run_state_set_outcome(run_state, "stopped", "stopped on request");
    else if (!*run_state->outcome)
        run_state_set_outcome(run_state, "complete", "");
}

static bool save(struct launcher *launcher)
{
    if (launcher->run.launch->unsaved) {
        if (*launcher->fault.text)
            log_warning("%s", launcher->fault.text);
        return true;
    }
    struct error error;
    bool ok = out_folder_save(&launcher->run.folder, &launcher->run.run_state, &error);
    if (!ok)
        log_warning("%s", error.text);
    for (size_t i = 0; SINKS[i]; i++) {
        if (launcher->sinks[i] && !SINKS[i]->close(launcher->sinks[i], &error)) {
            log_warning("%s", error.text);
            ok = false;
        }
    }
    if (ok)
        log_warning("the results are in %s/", launcher->run.folder.path);
    return ok;
}

static void close_bus(struct launcher *launcher)
{
    if (bus_dropped(launcher->bus))
        log_warning("malformed messages dropped: %lld", (long long)bus_dropped(launcher->bus));
    bus_close(launcher->bus);
}

static bool conduct(struct launcher *launcher)
{
    launcher->run.bus_address = launcher->crew.folder.path;
    for (size_t i = 0; SINKS[i] && !launcher->run.launch->unsaved; i++)
        launcher->sinks[i] = SINKS[i]->open(&launcher->run);
    if (start(launcher, &launcher->fault))
        follow(launcher);
    if (launcher->bus)
        close_bus(launcher);
    struct error error;
    if (!crew_close(&launcher->crew, &error) && !*launcher->fault.text)
        launcher->fault = error;
    launcher->run.bus_address = NULL;
    checkpoint_finish(&launcher->checkpoint);
    settle_outcome(launcher);
    return save(launcher) && strcmp(launcher->run.run_state.outcome, "fault") != 0;
}

/* In lockstep a woken thread need not push aside the one that woke it: that one's messages then
 * leave together, which saves about a fifth of the processor time. Our children inherit this. */
static void forgo_preemption(void)
{
    if (sched_getscheduler(0) == SCHED_OTHER)
        sched_setscheduler(0, SCHED_BATCH, &(struct sched_param){0});
}

static bool zones_hold_at_start(const struct launch *launch, struct error *error)
{
    const struct settings *settings = &launch->settings;
    struct point start = {settings->mapper.origin_x_m, settings->mapper.origin_y_m};
    return launch->rerun || !(launch->stages & (1U << PLANNER_D | 1U << BASE_D)) ||
           zones_check_start(settings->mission.boundary, settings->mission.keep_out, start, error);
}

/* Whatever can refuse the run goes before the claim, which may delete an earlier one. */
static bool claim_folder(struct run *run, struct error *error)
{
    const struct launch *launch = run->launch;
    for (const char *const *word = launch->source + 1; *word; word++)
        if (!out_folder_spares(launch->out, *word, error))
            return false;
    return zones_hold_at_start(launch, error) &&
           out_folder_claim(&run->folder, launch->out, launch->force, error);
}

int launch_run(const struct launch *launch)
{
    struct launcher launcher = {.run = {launch, .folder.lock = -1}};
    struct error error;
    stop_signals_catch();
    if (!launch->real_time)
        forgo_preemption();
    if (!live_view_check(launch, &error) ||
        (!launch->unsaved && !claim_folder(&launcher.run, &error))) {
        log_warning("%s", error.text);
        return EXIT_BAD_INPUT;
    }
    bool opened = crew_open(&launcher.crew, launch, &error);
    if (!opened)
        log_warning("%s", error.text);
    bool ok = opened && conduct(&launcher);
    memory_free(&launcher.memory);
    run_state_free(&launcher.run.run_state);
    out_folder_release(&launcher.run.folder);
    if (launcher.supervisor.bad_input)
        return EXIT_BAD_INPUT;
    return ok ? EXIT_DONE : EXIT_FAULT;
}
