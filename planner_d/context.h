/* All that the planner knows when it chooses a goal. */
#pragma once
#include "common/util/random.h"
#include "planner_d/search/dijkstra.h"

struct situation {
    const struct settings *settings;
    struct costmap costmap;
    struct wavefront wave; /* from the robot; started afresh for each plan */
    struct random random;
    struct pose robot, home;
    double time_s; /* spent on the mission */
    /* How often a cell was not revealed by a visit that was meant to. Over `strikes_box`. */
    uint8_t *strikes;
    struct box strikes_box;
    struct points chinks; /* those that the robot has met and that are still there */
};

/* Keeps the strikes over the map as that grows. */
void situation_follow_map(struct situation *situation);
void situation_free(struct situation *situation);
/* Every failure costs a strike, and a cell with too many is given up: so exploring ends. */
void situation_strike(struct situation *situation, struct cell c);
void situation_give_up(struct situation *situation, struct cell c);
int situation_strikes(const struct situation *situation, struct cell c);
bool situation_gave_up(const struct situation *situation, struct cell c);
