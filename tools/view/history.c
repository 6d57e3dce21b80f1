#include "tools/view/history.h"

#include "tools/lib/results/json.h"

#include <string.h>

enum { POSES_PER_CHUNK = 64, POINTS_PER_CHUNK = 16 };
/* Poses that are closer together than this are not drawn. */
#define MIN_POSE_SPACING_M 0.08
/* The curve gets a point about once a second, and later one per 1/300 of the elapsed time. */
#define MIN_CURVE_PERIOD_S 0.95
#define CURVE_TIME_DIVISOR 300

/* Points are added less often as the run gets longer, because the chart has a fixed width. */
static void extend_curve(struct history *history, const struct run_state *run_state)
{
    double time_s = run_state_duration_s(run_state);
    double period_s = max_d(MIN_CURVE_PERIOD_S, time_s / CURVE_TIME_DIVISOR);
    if (history->curve.count &&
        time_s - history->curve.at[history->curve.count - 1].time_s < period_s)
        return;
    LIST_ADD(&history->curve, (struct curve_point){time_s, map_known_m2(&run_state->map),
                                                   run_state->last_truth.coverage});
}

void history_on_message(struct history *history, const struct run_state *run_state,
                        const struct message *message)
{
    if (message->topic == TOPIC_POSE && run_state->map.complete)
        extend_curve(history, run_state);
    if (message->topic == TOPIC_TRAJECTORY)
        history->poses_written = 0;
}

void history_add_event(struct history *history, struct json_cache *cache, double time_s,
                       struct event_message event)
{
    char text[sizeof history->last_event];
    snprintf(text, sizeof text, "%s", event.text);
    if (strcmp(text, history->last_event) == 0)
        return;
    memcpy(history->last_event, text, sizeof text);
    FILE *out = json_cache_begin(cache);
    fprintf(out, "{\"number\":%zu,\"time_s\":%.1f,\"stage\":", history->events, time_s);
    json_write_text(event.stage, out);
    fputs(",\"level\":", out);
    json_write_text(event.level, out);
    fputs(",\"text\":", out);
    json_write_text(text, out);
    putc('}', out);
    size_t slot = history->events++ % HISTORY_MAX_EVENTS;
    json_cache_commit(cache, json_cache_id_at(&history->event_ids, slot), "event:%zu", slot);
}

/* Writes positions in centimetres. A chunk ends with the first pose of the next one, so that the
 * lines join. */
static void write_trajectory_chunk(const struct track *track, size_t first, FILE *out)
{
    size_t last =
        first + POSES_PER_CHUNK < track->count ? first + POSES_PER_CHUNK : track->count - 1;
    struct point written = {0, 0};
    for (size_t i = first; i <= last; i++) {
        struct point p = position(track->at[i].pose);
        if (i > first && i < last && distance(p, written) < MIN_POSE_SPACING_M)
            continue;
        fprintf(out, "%c%ld,%ld", i == first ? '[' : ',', lround(100 * p.x), lround(100 * p.y));
        written = p;
    }
    putc(']', out);
}

static void refresh_trajectory(struct history *history, const struct track *track,
                               struct json_cache *cache)
{
    size_t chunk = history->poses_written ? (history->poses_written - 1) / POSES_PER_CHUNK : 0;
    for (; chunk * POSES_PER_CHUNK < track->count; chunk++) {
        write_trajectory_chunk(track, chunk * POSES_PER_CHUNK, json_cache_begin(cache));
        json_cache_commit(cache, json_cache_id_at(&history->trajectory_ids, chunk), "trail:%zu",
                          chunk);
    }
    history->poses_written = track->count;
}

static void refresh_curve(struct history *history, struct json_cache *cache)
{
    while (history->points_written < history->curve.count) {
        size_t chunk = history->points_written / POINTS_PER_CHUNK, i = chunk * POINTS_PER_CHUNK;
        FILE *out = json_cache_begin(cache);
        for (; i < history->curve.count && i / POINTS_PER_CHUNK == chunk; i++) {
            struct curve_point point = history->curve.at[i];
            fprintf(out, "%c[%.1f,%.1f,%.3f]", i % POINTS_PER_CHUNK ? ',' : '[', point.time_s,
                    point.explored_m2, point.coverage);
        }
        putc(']', out);
        json_cache_commit(cache, json_cache_id_at(&history->curve_ids, chunk), "curve:%zu", chunk);
        history->points_written = i;
    }
}

void history_refresh(struct history *history, const struct run_state *run_state,
                     struct json_cache *cache)
{
    refresh_trajectory(history, &run_state->trajectory, cache);
    refresh_curve(history, cache);
}

void history_free(struct history *history)
{
    free(history->trajectory_ids.at);
    free(history->curve_ids.at);
    free(history->event_ids.at);
    free(history->curve.at);
}
