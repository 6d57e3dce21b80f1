/* The results of `gradex bench soak`: a CSV file, and a report against the acceptance criteria. */
#pragma once
#include "tools/bench/sweep.h"

/* Writes a header and one row for each mission. */
void soak_report_write_csv(const struct run_records *records, FILE *out);
/* Prints the totals, the results by hazard and the worst missions with the commands that repeat
 * them. Returns whether all criteria are met. */
bool soak_report_print(const struct run_records *records, const struct sweep *sweep);
