/* The ways of choosing the next goal. */
#pragma once
#include "planner_d/context.h"

struct goal {
    struct poses route;   /* from the robot; empty on entry to `choose` */
    bool fixed;           /* the optimiser is to leave the route alone; false on entry */
    struct cells targets; /* what it is meant to reveal; each gets a strike if the visit fails */
    double chosen_s;
};

struct strategy {
    const char *name;
    size_t memory_size; /* zeroed bytes that it keeps between calls */
    /* Replaces the goal, which is the last one on entry. Returns NULL, or why exploring is over. */
    const char *(*choose)(void *memory, struct situation *situation, struct goal *goal);
    /* Whether to choose again before the robot arrives. NULL for never. */
    bool (*is_spent)(void *memory, const struct situation *situation, const struct goal *goal);
};

extern const struct strategy DEFAULT_STRATEGY, PAPER_STRATEGY, NEAREST_STRATEGY,
    EXPLORE_LITE_STRATEGY, NBV_STRATEGY;

#define NOTHING_LEFT "nothing reachable is unknown"
