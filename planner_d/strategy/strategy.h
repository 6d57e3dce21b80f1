/* The interface of an exploration strategy, which chooses the robot's next goal. The setting
 * planner.strategy selects one by its name. */
#pragma once
#include "planner_d/context.h"

/* The planner owns the lists; a strategy refills them. */
struct goal {
    struct poses route; /* from the robot, in the map frame; empty on entry to `choose` */
    bool fixed;         /* the optimiser must not change the route; false on entry */
    /* The cells that the visit should observe. A failure is counted for each if it does not. */
    struct cells targets;
    double chosen_s; /* the mission time of the choice; set by the planner */
};

struct strategy {
    const char *name;
    size_t state_size; /* the bytes of `state`, which start at zero and are kept between calls */
    /* Replaces the previous goal with a new one and returns NULL. If exploration is finished,
     * returns the reason as a static string. On entry the context's Dijkstra search has been
     * started at the robot. */
    const char *(*choose)(void *state, struct context *context, struct goal *goal);
    /* Whether to choose a new goal before the robot arrives. If it is NULL, the answer is never. */
    bool (*should_replan)(void *state, const struct context *context, const struct goal *goal);
    /* It stops only when no frontier is in reach, so a passage that opens gives it more to do. */
    bool is_exhaustive;
};

/* Each is described in the file of the same name. The first is the default. */
extern const struct strategy FRONTIER_TOUR_STRATEGY, PAPER_STRATEGY, NEAREST_STRATEGY,
    EXPLORE_LITE_STRATEGY, NBV_STRATEGY;

/* The reason to give when no reachable frontier is left. */
#define NO_FRONTIER_LEFT "nothing reachable is unknown"
