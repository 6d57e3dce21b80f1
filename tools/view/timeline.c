#include "tools/view/timeline.h"

#include <string.h>

/* A change's place in its list and the allocator's share; in the file, its key. */
enum { CHANGE_OVERHEAD_BYTES = 48, MIN_FRAMES = 8 };

static size_t cost_of(const struct change *change)
{
    return strlen(change->json) + CHANGE_OVERHEAD_BYTES;
}

/* Empties `earlier` into `later`, whose values win. */
static void merge(struct reel *reel, struct reel_frame *earlier, struct reel_frame *later)
{
    struct reel_frame both = {later->time_s};
    size_t next = 0;
    for (size_t i = 0; i < earlier->changes.count; i++) {
        struct change *change = &earlier->changes.at[i];
        while (next < later->changes.count && later->changes.at[next].part < change->part)
            LIST_ADD(&both.changes, later->changes.at[next++]);
        if (next < later->changes.count && later->changes.at[next].part == change->part) {
            reel->bytes -= cost_of(change);
            free(change->json);
        } else {
            LIST_ADD(&both.changes, *change);
        }
    }
    while (next < later->changes.count)
        LIST_ADD(&both.changes, later->changes.at[next++]);
    free(earlier->changes.at);
    free(later->changes.at);
    *later = both;
}

/* The first frame stays, so that the timeline still starts where the run did. */
static void thin(struct reel *reel)
{
    struct reel_frame *frames = reel->frames.at;
    size_t kept = 1;
    for (size_t i = 1; i < reel->frames.count; i++) {
        if (i % 2 && i + 1 < reel->frames.count)
            merge(reel, &frames[i], &frames[i + 1]);
        else
            frames[kept++] = frames[i];
    }
    reel->frames.count = kept;
    reel->period_s *= 2;
}

bool reel_is_due(const struct reel *reel, double time_s)
{
    return !reel->frames.count ||
           time_s - reel->frames.at[reel->frames.count - 1].time_s >= 0.99 * reel->period_s;
}

void reel_add(struct reel *reel, const struct parts *parts, double time_s)
{
    struct reel_frame frame = {time_s};
    for (size_t i = 0; i < parts->all.count; i++) {
        const struct part *part = &parts->all.at[i];
        if (part->version <= reel->version)
            continue;
        struct change change = {i, xmemdup(part->json, strlen(part->json) + 1, 1)};
        reel->bytes += cost_of(&change);
        LIST_ADD(&frame.changes, change);
    }
    reel->version = parts->version;
    LIST_ADD(&reel->frames, frame);
    while (reel->bytes > reel->budget_bytes && reel->frames.count > MIN_FRAMES)
        thin(reel);
}

void reel_write(const struct reel *reel, const struct parts *parts, FILE *out)
{
    putc('[', out);
    for (size_t f = 0; f < reel->frames.count; f++) {
        const struct reel_frame *frame = &reel->frames.at[f];
        fprintf(out, "%s\n{\"time_s\":%.1f,\"parts\":{", f ? "," : "", frame->time_s);
        for (size_t i = 0; i < frame->changes.count; i++)
            fprintf(out, "%s\"%s\":%s", i ? "," : "", parts->all.at[frame->changes.at[i].part].key,
                    frame->changes.at[i].json);
        fputs("}}", out);
    }
    putc(']', out);
}

void reel_free(struct reel *reel)
{
    for (size_t f = 0; f < reel->frames.count; f++) {
        for (size_t i = 0; i < reel->frames.at[f].changes.count; i++)
            free(reel->frames.at[f].changes.at[i].json);
        free(reel->frames.at[f].changes.at);
    }
    free(reel->frames.at);
}
