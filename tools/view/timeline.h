/* The report's timeline: frames of the parts that changed since the frame before. When they outgrow
 * their budget, neighbours are merged and later frames come half as often, so a run of any length
 * fits, unless its last picture alone does not. */
#pragma once
#include "tools/view/json_cache.h"

struct change {
    size_t part;
    char *json;
};

struct reel_frame {
    double time_s;
    struct LIST_OF(struct change) changes; /* by rising part */
};

/* Set the first two and zero the rest; release it with reel_free. */
struct reel {
    size_t budget_bytes; /* of memory, which is more than they take in the file */
    double period_s;
    struct LIST_OF(struct reel_frame) frames;
    size_t bytes;
    int64_t version;
};

bool reel_is_due(const struct reel *reel, double time_s);
void reel_add(struct reel *reel, const struct parts *parts, double time_s);
/* [{"time_s": T, "parts": {KEY: VALUE, ...}}, ...] */
void reel_write(const struct reel *reel, const struct parts *parts, FILE *out);
void reel_free(struct reel *reel);
