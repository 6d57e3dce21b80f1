/* The figures of one run, and the CSV file of many. */
#pragma once
#include "common/util/list.h"

#include <stdio.h>

enum { LEVEL_COUNT = 11, LEVEL_95 = 9, LEVEL_99 = 10, NAME_SIZE = 64 };
extern const int LEVEL_PERCENTS[LEVEL_COUNT];

enum figure {
    SEED,
    COVERAGE,
    WRONG_CELLS,
    COLLISIONS,
    HOME_ERROR_M,
    REACHABLE_M2,
    PLANS,
    END_M,
    END_S,
    CPU_PERCENT,
    MAPPER_SCAN_MS,
    REPLAN_MEDIAN_MS,
    REPLAN_P99_MS,
    LEVEL_M, /* one for each level; NaN if the run never got there */
    LEVEL_S = LEVEL_M + LEVEL_COUNT,
    FIGURE_COUNT = LEVEL_S + LEVEL_COUNT
};

struct run_record {
    char world[NAME_SIZE], strategy[NAME_SIZE], outcome[NAME_SIZE];
    double figures[FIGURE_COUNT];
};
struct run_records LIST_OF(struct run_record);

void record_write_header(FILE *out);
void record_write(const struct run_record *record, FILE *out);
/* Appends the file's rows. Header lines may come anywhere, as when files were joined. */
bool records_read(struct run_records *records, const char *path, struct error *error);
