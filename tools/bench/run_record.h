/* The metrics of one benchmark run, and the CSV file that holds many runs. */
#pragma once
#include "common/util/list.h"

#include <stdio.h>

enum { NAME_SIZE = 64, WARNING_LIST_SIZE = 256 };

/* The levels of coverage at which distance and time are recorded. LEVEL_95 and LEVEL_99 are indices
 * into LEVEL_PERCENTS. */
enum { LEVEL_COUNT = 11, LEVEL_95 = 9, LEVEL_99 = 10 };
extern const int LEVEL_PERCENTS[LEVEL_COUNT];

/* The numeric columns of the CSV file, in order. */
enum metric {
    SEED,
    COVERAGE,    /* the fraction of the reachable area that was mapped */
    WRONG_CELLS, /* the fraction of the known cells that are wrong */
    COLLISIONS,
    HOME_ERROR_M, /* the final distance from the start */
    REACHABLE_M2,
    PLANS,
    END_M,            /* the total distance driven */
    END_S,            /* the total simulated time */
    CPU_PERCENT,      /* of one core, for all five stages */
    MAPPER_SCAN_MS,   /* the mapper's CPU time per scan */
    REPLAN_MEDIAN_MS, /* the CPU time of planner plus optimiser per route */
    REPLAN_P99_MS,
    LEVEL_M,                         /* the distance to each level; NaN if it was not reached */
    LEVEL_S = LEVEL_M + LEVEL_COUNT, /* the time to each level, likewise */
    METRIC_COUNT = LEVEL_S + LEVEL_COUNT
};

struct run_record {
    char world[NAME_SIZE], strategy[NAME_SIZE], outcome[NAME_SIZE];
    double metrics[METRIC_COUNT];

    /* The rest is not in the CSV file. verdict_record fills it in. */
    unsigned hazards;                 /* a bit for each `enum hazard` of the world */
    char warnings[WARNING_LIST_SIZE]; /* their codes, joined by "+" */
    int visible_touches, invisible_touches, most_touches_of_one; /* as in the `score` message */
    bool touched_too_often; /* an invisible thing was touched more often than its size allows */
    bool explains_coverage, explains_wrong_cells; /* a warning fits a failure of that kind */
    double sure_m;  /* in `bench resume`, the distance until the robot found itself */
    double fresh_m; /* in `bench resume`, the distance of a run with no map from the same start */
};
struct run_records LIST_OF(struct run_record);

/* Writes the line of column names. */
void run_record_write_header(FILE *out);
/* Writes one CSV row. A NaN becomes an empty field. */
void run_record_write(const struct run_record *record, FILE *out);
/* Appends the rows of a CSV file. Header lines may appear anywhere, so files can be concatenated.
 * The caller frees records->at, also after a failure. */
bool run_record_read_csv(struct run_records *records, const char *path, struct error *error);
