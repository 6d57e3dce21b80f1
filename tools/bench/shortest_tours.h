/* The length of the shortest known tour of each world, as a yardstick for the strategies. */
#pragma once
#include "tools/bench/run_record.h"

/* Reads a table with a world's name and its tour in metres in each row, after a row of headings.
 * Appends a record with only those two values for each. The caller frees tours->at. */
bool shortest_tours_read(struct run_records *tours, const char *path, struct error *error);
/* Writes a Markdown table of each strategy's total distance over the shortest tour. */
void shortest_tours_write(const struct run_records *tours, const struct run_records *records,
                          FILE *out);
