/* The parts that only ever get longer: the trail, the curve of explored area and the events. Each
 * is cut into numbered pieces, so that a browser is sent only the end. */
#pragma once
#include "tools/lib/results/run_state.h"
#include "tools/view/json_cache.h"

enum { HISTORY_MAX_EVENTS = 1000 };

struct curve_point {
    double time_s, explored_m2, coverage;
};

/* Zeroed, it is empty; release it with history_free. */
struct history {
    struct part_ids trail_parts, curve_parts, event_parts;
    size_t poses_written, points_written, events;
    struct LIST_OF(struct curve_point) curve;
    char last_event[300];
};

/* Call it once the run state has taken the message in. */
void history_take(struct history *history, const struct run_state *run_state,
                  const struct message *message);
/* A repeat of the last event is dropped, a long text is cut, and only the newest events stay. */
void history_add_event(struct history *history, struct parts *parts, double time_s,
                       struct event_message event);
void history_refresh(struct history *history, const struct run_state *run_state,
                     struct parts *parts);
void history_free(struct history *history);
