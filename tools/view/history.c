#include "tools/view/history.h"

#include "tools/lib/results/json.h"

#include <string.h>

enum { TRAIL_PIECE = 64, CURVE_PIECE = 16 };
#define TRAIL_STEP_M 0.08

/* The points thin out as the run goes on, since a chart is only so wide. */
static void extend_curve(struct history *history, const struct run_state *run_state)
{
    double time_s = run_state_duration_s(run_state);
    if (history->curve.count &&
        time_s - history->curve.at[history->curve.count - 1].time_s < max_d(0.95, time_s / 300))
        return;
    LIST_ADD(&history->curve, (struct curve_point){time_s, map_known_m2(&run_state->map),
                                                   run_state->last_truth.coverage});
}

void history_take(struct history *history, const struct run_state *run_state,
                  const struct message *message)
{
    if (message->topic == TOPIC_POSE && run_state->map.complete)
        extend_curve(history, run_state);
    if (message->topic == TOPIC_TRAJECTORY)
        history->poses_written = 0;
}

void history_add_event(struct history *history, struct parts *parts, double time_s,
                       struct event_message event)
{
    char text[sizeof history->last_event];
    snprintf(text, sizeof text, "%s", event.text);
    if (strcmp(text, history->last_event) == 0)
        return;
    memcpy(history->last_event, text, sizeof text);
    FILE *out = parts_draft(parts);
    fprintf(out, "{\"number\":%zu,\"time_s\":%.1f,\"stage\":", history->events, time_s);
    json_write_text(event.stage, out);
    fputs(",\"level\":", out);
    json_write_text(event.level, out);
    fputs(",\"text\":", out);
    json_write_text(text, out);
    putc('}', out);
    size_t slot = history->events++ % HISTORY_MAX_EVENTS;
    parts_commit(parts, part_numbered(&history->event_parts, slot), "event:%zu", slot);
}

/* In centimetres. It ends on the next piece's first pose, so that the pieces join. */
static void write_trail_piece(const struct track *track, size_t first, FILE *out)
{
    size_t last = first + TRAIL_PIECE < track->count ? first + TRAIL_PIECE : track->count - 1;
    struct point written = {0, 0};
    for (size_t i = first; i <= last; i++) {
        struct point p = position(track->at[i].pose);
        if (i > first && i < last && distance(p, written) < TRAIL_STEP_M)
            continue;
        fprintf(out, "%c%ld,%ld", i == first ? '[' : ',', lround(100 * p.x), lround(100 * p.y));
        written = p;
    }
    putc(']', out);
}

static void refresh_trail(struct history *history, const struct track *track, struct parts *parts)
{
    size_t piece = history->poses_written ? (history->poses_written - 1) / TRAIL_PIECE : 0;
    for (; piece * TRAIL_PIECE < track->count; piece++) {
        write_trail_piece(track, piece * TRAIL_PIECE, parts_draft(parts));
        parts_commit(parts, part_numbered(&history->trail_parts, piece), "trail:%zu", piece);
    }
    history->poses_written = track->count;
}

static void refresh_curve(struct history *history, struct parts *parts)
{
    while (history->points_written < history->curve.count) {
        size_t piece = history->points_written / CURVE_PIECE, i = piece * CURVE_PIECE;
        FILE *out = parts_draft(parts);
        for (; i < history->curve.count && i / CURVE_PIECE == piece; i++) {
            struct curve_point point = history->curve.at[i];
            fprintf(out, "%c[%.1f,%.1f,%.3f]", i % CURVE_PIECE ? ',' : '[', point.time_s,
                    point.explored_m2, point.coverage);
        }
        putc(']', out);
        parts_commit(parts, part_numbered(&history->curve_parts, piece), "curve:%zu", piece);
        history->points_written = i;
    }
}

void history_refresh(struct history *history, const struct run_state *run_state,
                     struct parts *parts)
{
    refresh_trail(history, &run_state->trajectory, parts);
    refresh_curve(history, parts);
}

void history_free(struct history *history)
{
    free(history->trail_parts.at);
    free(history->curve_parts.at);
    free(history->event_parts.at);
    free(history->curve.at);
}
