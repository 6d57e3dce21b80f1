/* The page's data that grows during a run: the trajectory, the curve of explored area and the
 * events. Each is split into numbered chunks, so that a browser receives only the chunks that
 * changed. */
#pragma once
#include "tools/lib/results/run_state.h"
#include "tools/view/json_cache.h"

enum { HISTORY_MAX_EVENTS = 1000 };

struct curve_point {
    double time_s, explored_m2, coverage;
};

/* Initialise it with zeros. Release with history_free. */
struct history {
    struct json_cache_ids trajectory_ids, curve_ids, event_ids;
    size_t poses_written, points_written, events;
    struct LIST_OF(struct curve_point) curve;
    char last_event[300];
};

/* Extends the curve, and notes corrections of the trajectory. Call it after the run state has been
 * updated with the message. */
void history_on_message(struct history *history, const struct run_state *run_state,
                        const struct message *message);
/* Adds an event at `time_s` since the start of the run. It ignores a repeat of the last event,
 * truncates a long text, and keeps only the newest HISTORY_MAX_EVENTS. */
void history_add_event(struct history *history, struct json_cache *cache, double time_s,
                       struct event_message event);
/* Writes the new and changed chunks of the trajectory and the curve to the cache. */
void history_refresh(struct history *history, const struct run_state *run_state,
                     struct json_cache *cache);
/* Frees what the struct holds, but not the struct itself. */
void history_free(struct history *history);
