/* How each stage is doing, from its `done` messages. */
#pragma once
#include "common/messages/message.h"

#include <stdio.h>

enum { HEALTH_MAX_STAGES = 12 };

struct stage_health {
    char name[25];
    int64_t heard_ns, skipped, dropped, rounds;
    double busy_s, worst_s;
};

/* Zeroed, it is empty. */
struct health {
    struct stage_health stages[HEALTH_MAX_STAGES];
    size_t count;
};

void health_take(struct health *health, const struct done_message *done, int64_t now_ns);
/* The run's clock has started, perhaps far from 0; no stage has been silent yet. */
void health_start(struct health *health, int64_t now_ns);
/* A JSON list. A stage's load is its processor time over the run's `duration_s`. */
void health_write(const struct health *health, int64_t now_ns, double duration_s, FILE *out);
