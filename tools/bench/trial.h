/* A trial is one simulated exploration run, with all stages in the calling process. */
#pragma once
#include "common/messages/stage.h"
#include "tools/bench/world_list.h"
#include "tools/lib/results/loaded_map.h"

/* The first disables the optimiser. The others give the true floor as the prediction to both
 * stages, or to one. */
#define STRATEGY_SUFFIXES "-noopt, -oracle, -oracle_planner or -oracle_optimizer"

struct trial {
    struct world_entry world;
    char strategy[NAME_SIZE]; /* a planner.strategy, which may have one of STRATEGY_SUFFIXES */
    bool planner_knows_floor, optimizer_knows_floor;
    struct settings settings;
    double until;                 /* stop at this coverage; 0 to run to the end */
    const char *keep;             /* a folder for the run's map and trajectories, or NULL */
    struct publisher observer;    /* receives every message; may be zeroed */
    const struct loaded_map *map; /* in the world's frame, to go on from; or NULL */
    struct loaded_map *map_left;  /* if not NULL, it gets the run's map, which the caller frees */
    /* If not NULL, a sweep calls this instead of trial_run. */
    bool (*run)(const struct trial *trial, struct run_record *record, struct error *error);
};

/* Sets the strategy and the seed in the trial's settings. Fails if the strategy is unknown. */
bool trial_configure(struct trial *trial, const char *strategy, int64_t seed, struct error *error);
/* Runs the trial to its end and fills in the record. Fails if the world cannot be loaded, the
 * simulation fails or the files cannot be saved. */
bool trial_run(const struct trial *trial, struct run_record *record, struct error *error);
