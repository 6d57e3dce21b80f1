/* Strategies against each other, as paired ratios. */
#pragma once
#include "common/util/flags.h"
#include "tools/bench/run_record.h"

struct ratio {
    double mean, low, high; /* geometric, with its 95 % interval; NaN where there are too few */
    size_t worlds;
};

/* The strategies, in the order that they first appear. The words point into the records. */
struct words comparison_strategies(const struct run_records *records);
/* The run of that strategy in the same world with the same seed, or NULL. */
const struct run_record *comparison_partner(const struct run_records *records,
                                            const struct run_record *record, const char *strategy);
/* `ours` over `theirs`, from the runs in which both have the figure. Each world counts once,
 * since its seeds are not independent. */
struct ratio comparison_ratio(const struct run_records *records, const char *ours,
                              const char *theirs, int figure);
/* Markdown: each strategy's means, then the first strategy against each of the others. */
void comparison_write(const struct run_records *records, FILE *out);
