/* One simulated run, in this process. */
#pragma once
#include "common/messages/stage.h"
#include "tools/bench/world_list.h"

struct trial {
    struct arena arena;
    char
        strategy[NAME_SIZE]; /* a planner.strategy; with "-noopt" after it, without the optimiser */
    struct settings settings;
    double until;              /* stop at this coverage; 0 to run to the end */
    const char *keep;          /* a folder for the run's map and tracks, or NULL */
    struct publisher observer; /* gets every message, unless zeroed */
};

/* Fills in the strategy and the seed, over the settings that are there. */
bool trial_choose(struct trial *trial, const char *strategy, int64_t seed, struct error *error);
bool trial_run(const struct trial *trial, struct run_record *record, struct error *error);
