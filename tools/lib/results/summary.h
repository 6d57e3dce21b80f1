/* summary.json */
#pragma once
#include "tools/lib/results/run_state.h"

void summary_write(const struct run_state *run_state, FILE *out);
/* How far from its start the simulated robot truly is. */
double summary_home_error_m(const struct run_state *run_state);
