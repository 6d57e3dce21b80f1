#include "tools/view/timeline.h"

#include <string.h>

/* The overhead of a change covers its list slot and allocation in memory, or its key in the
 * file. */
enum { CHANGE_OVERHEAD_BYTES = 48, MIN_FRAMES = 8 };
/* A frame is due slightly early, so that jitter in the stamps does not delay it by a scan. */
#define DUE_FRACTION 0.99

static size_t cost_of(const struct timeline_change *change)
{
    return strlen(change->json) + CHANGE_OVERHEAD_BYTES;
}

/* Moves the changes of `earlier` into `later`. If both change an entry, the later value is kept. */
static void merge(struct timeline *timeline, struct timeline_frame *earlier,
                  struct timeline_frame *later)
{
    struct timeline_frame merged = {later->time_s};
    size_t next = 0;
    for (size_t i = 0; i < earlier->changes.count; i++) {
        struct timeline_change *change = &earlier->changes.at[i];
        while (next < later->changes.count && later->changes.at[next].entry < change->entry)
            LIST_ADD(&merged.changes, later->changes.at[next++]);
        if (next < later->changes.count && later->changes.at[next].entry == change->entry) {
            timeline->bytes -= cost_of(change);
            free(change->json);
        } else {
            LIST_ADD(&merged.changes, *change);
        }
    }
    while (next < later->changes.count)
        LIST_ADD(&merged.changes, later->changes.at[next++]);
    free(earlier->changes.at);
    free(later->changes.at);
    *later = merged;
}

/* Merges pairs of frames. The first frame is kept, so that the timeline still begins at the start
 * of the run. */
static void halve_frame_rate(struct timeline *timeline)
{
    struct timeline_frame *frames = timeline->frames.at;
    size_t kept = 1;
    for (size_t i = 1; i < timeline->frames.count; i++) {
        if (i % 2 && i + 1 < timeline->frames.count)
            merge(timeline, &frames[i], &frames[i + 1]);
        else
            frames[kept++] = frames[i];
    }
    timeline->frames.count = kept;
    timeline->period_s *= 2;
}

bool timeline_is_due(const struct timeline *timeline, double time_s)
{
    return !timeline->frames.count ||
           time_s - timeline->frames.at[timeline->frames.count - 1].time_s >=
               DUE_FRACTION * timeline->period_s;
}

void timeline_add(struct timeline *timeline, const struct json_cache *cache, double time_s)
{
    struct timeline_frame frame = {time_s};
    for (size_t i = 0; i < cache->all.count; i++) {
        const struct json_cache_entry *entry = &cache->all.at[i];
        if (entry->version <= timeline->version)
            continue;
        struct timeline_change change = {i, xmemdup(entry->json, strlen(entry->json) + 1, 1)};
        timeline->bytes += cost_of(&change);
        LIST_ADD(&frame.changes, change);
    }
    timeline->version = cache->version;
    LIST_ADD(&timeline->frames, frame);
    while (timeline->bytes > timeline->budget_bytes && timeline->frames.count > MIN_FRAMES)
        halve_frame_rate(timeline);
}

void timeline_write(const struct timeline *timeline, const struct json_cache *cache, FILE *out)
{
    putc('[', out);
    for (size_t f = 0; f < timeline->frames.count; f++) {
        const struct timeline_frame *frame = &timeline->frames.at[f];
        fprintf(out, "%s\n{\"time_s\":%.1f,\"parts\":{", f ? "," : "", frame->time_s);
        for (size_t i = 0; i < frame->changes.count; i++)
            fprintf(out, "%s\"%s\":%s", i ? "," : "", cache->all.at[frame->changes.at[i].entry].key,
                    frame->changes.at[i].json);
        fputs("}}", out);
    }
    putc(']', out);
}

void timeline_free(struct timeline *timeline)
{
    for (size_t f = 0; f < timeline->frames.count; f++) {
        for (size_t i = 0; i < timeline->frames.at[f].changes.count; i++)
            free(timeline->frames.at[f].changes.at[i].json);
        free(timeline->frames.at[f].changes.at);
    }
    free(timeline->frames.at);
}
