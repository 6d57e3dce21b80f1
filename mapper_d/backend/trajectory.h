/* The poses that were published, tied to their nodes so that they can be corrected. */
#pragma once
#include "common/messages/stage.h"
#include "mapper_d/slam.h"

struct footprint {
    int64_t stamp_ns;
    uint32_t node;
    float x, y, yaw;
};

/* Zeroed, it is empty; release it with free(trail.steps.at). */
struct trail {
    struct LIST_OF(struct footprint) steps;
    int64_t forgotten; /* poses before the first step */
};

/* Hours of scans. Past this the oldest poses get their last correction, so memory stays flat. */
enum { TRAIL_MAX_STEPS = 4 * MESSAGE_MAX_ITEMS };

void trail_add(struct trail *trail, int64_t stamp_ns, struct anchored anchor,
               const struct graph *graph, const struct publisher *out);
/* Moves the latest steps from a dropped node to its heir. */
void trail_bequeath(struct trail *trail, size_t node, struct anchored heir);
/* Sends every pose as the graph now has it. */
void trail_publish(const struct trail *trail, const struct graph *graph, int64_t stamp_ns,
                   const struct publisher *out);
