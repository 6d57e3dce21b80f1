/* The planning context: everything that the planner knows when it chooses a goal. It includes the
 * frontier blacklist, which holds the cells that the robot has repeatedly failed to observe. */
#pragma once
#include "common/map/floor_prediction.h"
#include "common/util/random.h"
#include "planner_d/driven_path.h"
#include "planner_d/search/dijkstra.h"

struct context {
    const struct settings *settings;
    struct costmap costmap;
    struct dijkstra search; /* the search from the robot; restarted for each plan */
    struct random random;
    struct pose robot, home; /* in the map frame */
    double time_s;           /* the duration of the mission so far, without pauses */
    struct driven_path driven;
    /* For each cell of `layers_box`, the number of visits that failed to observe it. */
    uint8_t *failures;
    /* For each such cell, non-zero if it was ever certainly free and not next to an obstacle. */
    uint8_t *was_clear;
    struct box layers_box;
    bool had_complete_map;         /* before the latest `map` message */
    bool blacklist_changed;        /* since the planner last cleared this flag */
    struct poses doors;            /* as in the latest `doors` message */
    struct points small_frontiers; /* those that the robot has been near and that still exist */
    struct floor_prediction prediction; /* for the frontier of the latest plan; may be empty */
};

/* Applies a `map` message to the costmap and the layers. `out` is as for map_apply. */
void context_on_map(struct context *context, const struct message *message,
                    const struct publisher *out);
/* Resizes the layers to cover the costmap. */
void context_resize_to_map(struct context *context);
/* After a loop closure, moves the layers and the small frontiers as the driven path has moved. Call
 * it before driven_path_apply_corrections. */
void context_follow_map(struct context *context);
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
/* Appends the centres of the blacklisted cells that are still unknown. */
void context_list_blacklist(const struct context *context, struct points *centres);
