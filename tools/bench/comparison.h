/* Compares exploration strategies by paired ratios: each run is compared with the run of another
 * strategy in the same world with the same seed. */
#pragma once
#include "common/util/flags.h"
#include "tools/bench/run_record.h"

struct paired_ratio {
    double mean;      /* the geometric mean over the worlds; NaN if there is no world */
    double low, high; /* its 95 % confidence interval; NaN with fewer than two worlds */
    size_t worlds;    /* the number of worlds that have a pair of runs */
    size_t failures;  /* the pairs that were left out, because a run did not reach the metric */
};

/* Returns the names of the strategies in order of first appearance. The names point into the
 * records. The caller frees the array `at`. */
struct words comparison_strategies(const struct run_records *records);
/* Returns the run of `strategy` with the same world and seed as `record`, or NULL. */
const struct run_record *comparison_paired_run(const struct run_records *records,
                                               const struct run_record *record,
                                               const char *strategy);
/* Returns the ratio ours / theirs of a metric, from the pairs in which both runs have that metric.
 * A run has a total distance and time only if it is complete, or it would win by failing early.
 * Each world counts as one sample, because runs in the same world are not independent. */
struct paired_ratio comparison_ratio(const struct run_records *records, const char *ours,
                                     const char *theirs, int metric);
/* Writes the ratio, its interval and its sample size as one cell of a Markdown table. */
void comparison_write_ratio(struct paired_ratio ratio, FILE *out);
/* Writes two Markdown tables: the means of each strategy, and the ratios of the first strategy to
 * each of the others. */
void comparison_write(const struct run_records *records, FILE *out);
