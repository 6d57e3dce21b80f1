/* Timing and liveness statistics for each stage, computed from its `done` messages. */
#pragma once
#include "common/messages/message.h"

#include <stdio.h>

enum { HEALTH_MAX_STAGES = 12 };

struct stage_health {
    char name[25];
    int64_t last_seen_ns;      /* on the run's clock */
    int64_t skipped, dropped;  /* message counts, as in `done` */
    int64_t cycles;            /* processing cycles that had input */
    double busy_s, max_busy_s; /* CPU time in total, and of the slowest cycle */
};

/* Initialise it with zeros. There is nothing to free. */
struct health {
    struct stage_health stages[HEALTH_MAX_STAGES];
    size_t count;
};

/* Adds one `done` message. `now_ns` is on the run's clock. */
void health_on_done(struct health *health, const struct done_message *done, int64_t now_ns);
/* Call it with the run's first stamp, which may be far from 0, so that no stage appears silent. */
void health_start(struct health *health, int64_t now_ns);
/* Writes a JSON list with one row for each stage (`Stage` in page/types.d.ts). The load is the
 * stage's CPU time divided by `duration_s`. */
void health_write(const struct health *health, int64_t now_ns, double duration_s, FILE *out);
