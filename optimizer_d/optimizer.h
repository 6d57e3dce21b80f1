/* The stage optimizer_d. It answers each route from the planner with a path for the base, which
 * optimize_path.h computes. */
#pragma once
#include "common/map/map.h"

/* Reads the topics map and route, and publishes path. */
extern const struct stage OPTIMIZER_STAGE;

/* For benchmarks: makes the stage use the true floor, which it borrows, as its prediction. */
void optimizer_use_true_floor(void *core, const struct map *true_floor);
