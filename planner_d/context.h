/* The planning context: everything that the planner knows when it chooses a goal. It includes the
 * frontier blacklist, which holds the cells that the robot has repeatedly failed to observe. */
#pragma once
#include "common/util/random.h"
#include "planner_d/search/dijkstra.h"

struct context {
    const struct settings *settings;
    struct costmap costmap;
    struct dijkstra search; /* the search from the robot; restarted for each plan */
    struct random random;
    struct pose robot, home; /* in the map frame */
    double time_s;           /* the duration of the mission so far, without pauses */
    /* For each cell of `failures_box`, the number of visits that failed to observe it. */
    uint8_t *failures;
    struct box failures_box;
    struct points small_frontiers; /* those that the robot has been near and that still exist */
};

/* Resizes the failure counts to cover the map. Call it after each `map` message. */
void context_resize_to_map(struct context *context);
/* Frees what the context holds, but not the struct or the settings. */
void context_free(struct context *context);
/* Counts one failure to observe the cell. A few failures blacklist it, so exploration always
 * ends. */
void context_add_failure(struct context *context, struct cell c);
/* Blacklists the cell at once. */
void context_blacklist(struct context *context, struct cell c);
/* The number of failures to observe the cell. A cell outside the map has the maximum. */
int context_failures(const struct context *context, struct cell c);
/* Whether the planner has given up on observing the cell. */
bool context_is_blacklisted(const struct context *context, struct cell c);
