/* Writes summary.json, which gives the outcome and the main figures of a run. */
#pragma once
#include "tools/lib/results/run_state.h"

/* Writes the JSON object. Coverage, collisions and map errors appear only for a simulated run. */
void summary_write(const struct run_state *run_state, FILE *out);
/* Returns the true distance from the start to the latest position, or 0 without ground truth. */
double summary_home_error_m(const struct run_state *run_state);
