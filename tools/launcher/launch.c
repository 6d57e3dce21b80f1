#include "tools/launcher/launch.h"

#include "common/geometry/zones.h"
#include "common/messages/codec.h"
#include "common/util/clock.h"
#include "common/util/stop_signal.h"
#include "tools/launcher/checkpoint.h"
#include "tools/launcher/live_view.h"
#include "tools/launcher/planner_duties.h"
#include "tools/launcher/restart_state.h"
#include "tools/launcher/resume_command.h"
#include "tools/launcher/sink.h"
#include "tools/launcher/supervisor.h"

#include <assert.h>
#include <sched.h>

/* After this many stop signals the launcher no longer waits for the stages. */
enum { SIGNALS_TO_FORCE_STOP = 3 };
enum { JOIN_TRIES = 30, JOIN_TRY_MS = 1000, MAX_SINKS = 8 };
/* After Ctrl-C, the robot has this long to brake and the mapper to send its last corrections. */
#define STOP_TIMEOUT_S 5.0

struct launcher {
    struct run run;
    struct process_table processes;
    struct bus *bus;
    struct supervisor supervisor;
    struct restart_state restart_state;
    struct checkpoint checkpoint;
    struct planner_duties duties;
    void *sinks[MAX_SINKS];
    int64_t stop_deadline_ns; /* 0 until a stop is requested */
    bool ended;
    struct error fault; /* empty unless the run has failed */
};

static void send_to_bus(void *bus, const struct message *message)
{
    bus_publish(bus, message);
}

static void answer_join(struct launcher *launcher, const struct join_message *join)
{
    struct welcome_message welcome = {join->stage, join->token, launcher->supervisor.run, 0,
                                      join->wants_settings ? launcher->processes.settings_text
                                                           : ""};
    if (!launcher->run.launch->rerun)
        welcome.restores =
            restart_state_send(&launcher->restart_state, &launcher->run, join, &launcher->run.out);
    bus_publish(launcher->bus, &(struct message){TOPIC_WELCOME, launcher->run.run_state.last_ns,
                                                 .welcome = welcome});
}

/* In lockstep this is called at the launcher's tick, so that the run stays repeatable. */
static void check_planner(struct launcher *launcher)
{
    const struct launch *launch = launcher->run.launch;
    if (launch->commands[PLANNER_D] && !launch->rerun && !launcher->supervisor.shutdown.requested)
        planner_duties_enforce(&launcher->duties, &launcher->run.out);
}

static void on_message(struct launcher *launcher, const struct message *message)
{
    run_state_update(&launcher->run.run_state, message,
                     launcher->run.launch->rerun ? NULL : &launcher->run.out);
    supervisor_on_message(&launcher->supervisor, message);
    restart_state_on_message(&launcher->restart_state, message);
    planner_duties_on_message(&launcher->duties, message);
    if (message->topic == TOPIC_TICK && pipeline_stage_from_name(message->tick.stage) == LAUNCHER) {
        check_planner(launcher);
        struct done_message done = {STAGE_NAMES[LAUNCHER], message->tick.tick};
        bus_publish(launcher->bus, &(struct message){TOPIC_DONE, message->stamp_ns, .done = done});
    } else if (message->topic == TOPIC_JOIN) {
        answer_join(launcher, &message->join);
    } else if (message->topic == TOPIC_END) {
        launcher->ended = true;
        error_set(&launcher->fault, "%s", message->end.fault);
    }
}

static void on_frame(struct launcher *launcher, const struct frame *frame)
{
    struct message message;
    bool decoded = bus_decode(launcher->bus, frame, &message);
    if (decoded)
        on_message(launcher, &message);
    for (size_t i = 0; SINKS[i]; i++)
        if (launcher->sinks[i])
            SINKS[i]->on_message(launcher->sinks[i], frame, decoded ? &message : NULL);
    if (decoded)
        message_free(&message);
}

/* The request is repeated until the run ends, because a stage that is still starting would miss
 * it. */
static void request_stop(struct launcher *launcher)
{
    launcher->ended |= launcher->run.launch->rerun;
    if (launcher->ended)
        return;
    if (!launcher->stop_deadline_ns)
        launcher->stop_deadline_ns = monotonic_ns() + nanoseconds(STOP_TIMEOUT_S);
    bus_publish(launcher->bus, &(struct message){TOPIC_CONTROL, launcher->run.run_state.last_ns,
                                                 .control = {"stop"}});
    launcher->ended |=
        monotonic_ns() > launcher->stop_deadline_ns || stop_signals_seen() >= SIGNALS_TO_FORCE_STOP;
}

static void run_main_loop(struct launcher *launcher)
{
    const struct launch *launch = launcher->run.launch;
    supervisor_init(&launcher->supervisor, &launcher->processes, &launcher->run.out);
    planner_duties_init(&launcher->duties, &launch->settings.mission);
    while (!launcher->ended && supervisor_update(&launcher->supervisor, &launcher->fault)) {
        int64_t cycle_end_ns = monotonic_ns() + nanoseconds(SUPERVISOR_PERIOD_S);
        if (stop_signals_seen())
            request_stop(launcher);
        if (launch->real_time) {
            checkpoint_save_if_due(&launcher->checkpoint, &launcher->run);
            check_planner(launcher);
        }
        struct frame frame;
        while (!launcher->ended && monotonic_ns() < cycle_end_ns &&
               bus_receive_frame(launcher->bus, &frame, ms_until(cycle_end_ns)))
            on_frame(launcher, &frame);
    }
    supervisor_announce_end(&launcher->supervisor);
}

static bool join_bus(struct launcher *launcher, struct error *error)
{
    bus_subscribe_name(launcher->bus, NULL);
    for (int tries = 0; tries < JOIN_TRIES; tries++) {
        if (bus_join(launcher->bus, JOIN_TRY_MS))
            return true;
        if (stop_signals_seen() ||
            child_has_ended(&launcher->processes.children[PROCESS_BUS], error))
            return false;
    }
    return fail(error, "the bus did not start");
}

/* The launcher joins the bus before any stage starts, so that the sinks miss no message. */
static bool start(struct launcher *launcher, struct error *error)
{
    if (!process_table_start(&launcher->processes, PROCESS_BUS, error))
        return false;
    launcher->bus = bus_open(launcher->processes.folder.path, error);
    launcher->run.out = (struct publisher){send_to_bus, launcher->bus, STAGE_NAMES[LAUNCHER]};
    if (!launcher->bus || !join_bus(launcher, error) ||
        !process_table_start(&launcher->processes, PROCESS_SOURCE, error))
        return false;
    for (int stage = 0; stage < DAEMON_COUNT; stage++)
        if (!process_table_start(&launcher->processes, stage, error))
            return false;
    return true;
}

/* Adds the warnings that cannot be sent as events, because the bus may not be there. */
static void add_own_warnings(struct launcher *launcher)
{
    const struct launch *launch = launcher->run.launch;
    struct run_state *run_state = &launcher->run.run_state;
    if (launch->log_damage)
        warnings_set(&run_state->warnings, "log_damaged",
                     "only a part of the log could be read: %s", launch->log_damage);
    for (size_t i = 0; i < launch->findings.count; i++)
        warnings_set(&run_state->warnings, launch->findings.at[i].code, "%s",
                     launch->findings.at[i].text);
    for (size_t i = 0; i < launch->map.warnings.count; i++)
        warnings_set(&run_state->warnings, launch->map.warnings.at[i].code, "%s",
                     launch->map.warnings.at[i].text);
    if (!launch->rerun && run_state->map.known_cells && !run_state->map.complete)
        warnings_set(&run_state->warnings, "map_update_lost",
                     "the saved map lacks an update that mapper_d sent");
    supervisor_add_warnings(&launcher->supervisor, &run_state->warnings);
}

static void decide_outcome(struct launcher *launcher)
{
    struct run_state *run_state = &launcher->run.run_state;
    if (*launcher->fault.text)
        run_state_set_outcome(run_state, "fault", launcher->fault.text);
    else if (launcher->run.launch->rerun)
        run_state_set_outcome(run_state, stop_signals_seen() ? "stopped" : "complete", "");
    else if (launcher->duties.stopped)
        run_state_set_outcome(run_state, launcher->duties.outcome, launcher->duties.cause);
    else if (!*run_state->outcome &&
             (stop_signals_seen() || launcher->supervisor.shutdown.requested || *run_state->state))
        run_state_set_outcome(run_state, "stopped", "stopped on request");
    else if (!*run_state->outcome)
        run_state_set_outcome(run_state, "complete", "");
}

static void warn_unsaved(struct launcher *launcher, const struct error *error)
{
    log_warning("%s", error->text);
    warnings_set(&launcher->run.run_state.warnings, "saving_failed", "%s", error->text);
}

/* The summary comes last, because closing a sink may add a warning. */
static bool save_results(struct launcher *launcher)
{
    if (launcher->run.launch->unsaved) {
        warnings_print(&launcher->run.run_state.warnings);
        return true;
    }
    struct error error;
    bool ok = out_folder_save_data(&launcher->run.folder, &launcher->run.run_state, &error);
    if (!ok)
        warn_unsaved(launcher, &error);
    for (size_t i = 0; SINKS[i]; i++) {
        if (launcher->sinks[i] && !SINKS[i]->close(launcher->sinks[i], &error)) {
            warn_unsaved(launcher, &error);
            ok = false;
        }
    }
    if (!out_folder_save_summary(&launcher->run.folder, &launcher->run.run_state, &error)) {
        log_warning("%s", error.text);
        ok = false;
    }
    warnings_print(&launcher->run.run_state.warnings);
    if (ok)
        log_warning("the results are in %s/", launcher->run.folder.path);
    if (launcher->run.run_state.resume_command)
        log_warning("change the battery, and go on with: %s",
                    launcher->run.run_state.resume_command);
    return ok;
}

static void close_bus(struct launcher *launcher)
{
    if (bus_dropped(launcher->bus))
        warnings_set(&launcher->run.run_state.warnings, "messages_dropped",
                     "malformed messages dropped: %lld", (long long)bus_dropped(launcher->bus));
    bus_close(launcher->bus);
}

static bool execute_run(struct launcher *launcher)
{
    launcher->run.bus_address = launcher->processes.folder.path;
    run_state_configure(&launcher->run.run_state, &launcher->run.launch->settings);
    if (loaded_map_exists(&launcher->run.launch->map))
        resume_point_start(&launcher->run.run_state.resume, &launcher->run.launch->map.records);
    for (size_t i = 0; SINKS[i] && !launcher->run.launch->unsaved; i++) {
        assert(i < MAX_SINKS);
        launcher->sinks[i] = SINKS[i]->open(&launcher->run);
    }
    if (start(launcher, &launcher->fault))
        run_main_loop(launcher);
    if (launcher->bus)
        close_bus(launcher);
    struct error error;
    if (!process_table_close(&launcher->processes, &error) && !*launcher->fault.text)
        launcher->fault = error;
    launcher->run.bus_address = NULL;
    checkpoint_finish(&launcher->checkpoint);
    decide_outcome(launcher);
    add_own_warnings(launcher);
    launcher->run.run_state.resume_command = resume_command_after_battery(&launcher->run);
    return save_results(launcher) && strcmp(launcher->run.run_state.outcome, "fault") != 0;
}

/* With SCHED_BATCH, a thread that wakes up does not preempt the thread that woke it. In lockstep, a
 * sender's messages then leave together, which saves about a fifth of the CPU time. Child processes
 * inherit the policy. */
static void use_batch_scheduling(void)
{
    if (sched_getscheduler(0) == SCHED_OTHER)
        sched_setscheduler(0, SCHED_BATCH, &(struct sched_param){0});
}

static bool start_satisfies_zones(const struct launch *launch, struct error *error)
{
    const struct settings *settings = &launch->settings;
    struct point start = {settings->mapper.origin_x_m, settings->mapper.origin_y_m};
    bool start_is_known = !loaded_map_exists(&launch->map);
    return launch->rerun || !start_is_known ||
           !(launch->stages & (1U << PLANNER_D | 1U << BASE_D)) ||
           zones_check_start(settings->mission.boundary, settings->mission.keep_out, start, error);
}

/* Claiming the folder may delete an earlier run, so all checks that can refuse this run come
 * first. */
static bool claim_folder(struct run *run, struct error *error)
{
    const struct launch *launch = run->launch;
    for (const char *const *argument = launch->source + 1; *argument; argument++)
        if (!out_folder_preserves_input(launch->out, *argument, error))
            return false;
    return start_satisfies_zones(launch, error) &&
           out_folder_open(&run->folder, launch->out, launch->force, error);
}

int launch_run(const struct launch *launch)
{
    struct launcher launcher = {.run = {launch, .folder.lock = -1}};
    struct error error;
    stop_signals_catch();
    if (!launch->real_time)
        use_batch_scheduling();
    if (!live_view_check(launch, &error) ||
        (!launch->unsaved && !claim_folder(&launcher.run, &error))) {
        log_warning("%s", error.text);
        return EXIT_BAD_INPUT;
    }
    bool opened = process_table_open(&launcher.processes, launch, &error);
    if (!opened)
        log_warning("%s", error.text);
    bool ok = opened && execute_run(&launcher);
    restart_state_free(&launcher.restart_state);
    run_state_free(&launcher.run.run_state);
    out_folder_close(&launcher.run.folder);
    if (launcher.supervisor.bad_input)
        return EXIT_BAD_INPUT;
    return ok ? EXIT_DONE : EXIT_FAULT;
}
