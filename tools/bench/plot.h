/* SVG plots of coverage: for each strategy, the mean over the runs that got to each level. */
#pragma once
#include "tools/bench/run_record.h"

void plot_by_distance(const struct run_records *records, FILE *out);
void plot_by_time(const struct run_records *records, FILE *out);
