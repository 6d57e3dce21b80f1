/* Draws SVG plots of coverage, with one curve for each strategy. Each point is the mean over the
 * runs that reached that level of coverage. */
#pragma once
#include "tools/bench/run_record.h"

/* Writes an SVG file of coverage against the distance driven, in metres. */
void plot_by_distance(const struct run_records *records, FILE *out);
/* Writes an SVG file of coverage against time, in seconds. */
void plot_by_time(const struct run_records *records, FILE *out);
