/* The planner stage. It runs the mission as a state machine: explore, return home, done. While
 * exploring, it asks the selected strategy for a goal and publishes a route to that goal. */
#pragma once
#include "common/map/map.h"

/* The callbacks through which daemon_main, or an in-process benchmark, runs the planner. */
extern const struct stage PLANNER_STAGE;

/* For benchmarks: makes the stage use the true floor, which it borrows, as its prediction. */
void planner_use_true_floor(void *core, const struct map *true_floor);
