#include "tools/launcher/progress_line.h"

#include "common/util/clock.h"

#include <string.h>
#include <unistd.h>

#define TERMINAL_PERIOD_S 0.1
#define LOG_PERIOD_S 5.0

struct progress {
    const struct run_state *run_state;
    bool is_terminal;
    bool finishing; /* the launcher is about to print all warnings */
    int64_t shown_ns;
    char shown_state[20];
    struct error shown_reason;
};

static void *open_progress(struct run *run)
{
    struct progress *progress = xcalloc(1, sizeof *progress);
    progress->run_state = &run->run_state;
    progress->is_terminal = isatty(STDERR_FILENO);
    return progress;
}

static void clear_line(const struct progress *progress)
{
    if (progress->is_terminal)
        fputs("\r\033[K", stderr);
}

static void show(struct progress *progress, const char *state, bool end_line)
{
    const struct run_state *run_state = progress->run_state;
    long time_s = lround(run_state_duration_s(run_state));
    char coverage[32] = "";
    if (run_state->truth.count)
        snprintf(coverage, sizeof coverage, ", %.1f %% covered",
                 100 * run_state_coverage(run_state));
    clear_line(progress);
    fprintf(stderr, "%3ld:%02ld  %s: %.1f m driven, %.1f m2 mapped%s%s", time_s / 60, time_s % 60,
            *state ? state : "mapping", run_state_distance_m(run_state),
            map_known_m2(&run_state->map), coverage, end_line ? "\n" : "");
    progress->shown_ns = monotonic_ns();
    snprintf(progress->shown_state, sizeof progress->shown_state, "%s", state);
}

/* The reason gets a line of its own, because a line that wraps cannot be overwritten. */
static void show_pause_reason(struct progress *progress)
{
    const struct run_state *run_state = progress->run_state;
    const char *reason = strcmp(run_state->state, "paused") == 0 ? run_state->reason : "";
    if (*reason && strcmp(reason, progress->shown_reason.text) != 0) {
        clear_line(progress);
        log_warning("paused: %s; use `gradex ctl` to resume or stop", reason);
    }
    error_set(&progress->shown_reason, "%s", reason);
}

static void on_message(void *sink, const struct frame *frame, const struct message *message)
{
    (void)frame;
    struct progress *progress = sink;
    const struct run_state *run_state = progress->run_state;
    if (!message)
        return;
    progress->finishing |= message->topic == TOPIC_FINISH || strcmp(run_state->state, "done") == 0;
    if (message->topic == TOPIC_MISSION) {
        show_pause_reason(progress);
    } else if (message->topic == TOPIC_EVENT && !(progress->finishing && *message->event.code)) {
        clear_line(progress);
        fprintf(stderr, "%s: %s: %s\n", message->event.stage, message->event.level,
                message->event.text);
    } else if (message->topic == TOPIC_POSE && run_state->trajectory.count > 1 &&
               strcmp(run_state->state, "done") != 0) {
        double since_s = seconds(monotonic_ns() - progress->shown_ns);
        if (since_s >= (progress->is_terminal ? TERMINAL_PERIOD_S : LOG_PERIOD_S) ||
            strcmp(run_state->state, progress->shown_state) != 0)
            show(progress, run_state->state, !progress->is_terminal);
    }
}

static bool close_progress(void *sink, struct error *error)
{
    (void)error;
    struct progress *progress = sink;
    const struct run_state *run_state = progress->run_state;
    show(progress, run_state->outcome, true);
    if (*run_state->reason && !warnings_find(&run_state->warnings, "incomplete"))
        log_warning("%s", run_state->reason);
    if (run_state->unreached.count)
        log_warning("unreachable frontiers: %zu (crosses in map.png)", run_state->unreached.count);
    free(progress);
    return true;
}

const struct sink PROGRESS_SINK = {open_progress, on_message, close_progress};
