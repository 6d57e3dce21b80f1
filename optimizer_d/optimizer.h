/* The stage optimizer_d. It answers each route from the planner with a path for the base, which
 * optimize_path.h computes. */
#pragma once
#include "common/messages/stage.h"

/* Reads the topics map and route, and publishes path. */
extern const struct stage OPTIMIZER_STAGE;
