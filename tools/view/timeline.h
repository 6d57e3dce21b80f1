/* The report's timeline. Each frame holds the cache entries that changed since the previous frame.
 * When the frames exceed the memory budget, neighbours are merged and the frame period doubles. So
 * a run of any length fits, unless its final state alone is too large. */
#pragma once
#include "tools/view/json_cache.h"

struct timeline_change {
    size_t entry; /* index in the cache */
    char *json;
};

struct timeline_frame {
    double time_s;
    struct LIST_OF(struct timeline_change) changes; /* sorted by entry index */
};

/* Set `budget_bytes` and `period_s`, and zero the rest. Release with timeline_free. */
struct timeline {
    size_t budget_bytes; /* in memory; the frames are smaller in the file */
    double period_s;     /* between frames */
    struct LIST_OF(struct timeline_frame) frames;
    size_t bytes;    /* memory in use */
    int64_t version; /* of the cache at the last frame */
};

/* Returns true if a frame should be added at `time_s` since the start of the run. */
bool timeline_is_due(const struct timeline *timeline, double time_s);
/* Adds a frame with copies of the changed entries, and merges frames if the budget is exceeded. */
void timeline_add(struct timeline *timeline, const struct json_cache *cache, double time_s);
/* Writes the frames as JSON: [{"time_s": T, "parts": {KEY: VALUE, ...}}, ...]. */
void timeline_write(const struct timeline *timeline, const struct json_cache *cache, FILE *out);
/* Frees the frames, but not the struct itself. */
void timeline_free(struct timeline *timeline);
