/* Many trials, each in a process of its own, and the options that choose them. */
#pragma once
#include "common/util/flags.h"
#include "tools/bench/trial.h"

struct trials LIST_OF(struct trial);

struct sweep {
    const char *seeds, *half, *most_area, *until, *jobs, *keep;
    struct words presets, assignments;
    struct flag table[10];
};

/* Points the table at the struct. */
void sweep_init(struct sweep *sweep);
/* A trial with the options' settings, and no world yet. Exits on a mistake. */
struct trial sweep_pattern(const struct sweep *sweep);
/* Appends a trial for each world that the options let through, each of the strategies "a,b" and
 * each seed. With no source, the built-in flat. Exits on a mistake. */
void sweep_add(const struct sweep *sweep, const struct words *sources, const char *strategies,
               struct trials *trials);
/* Appends a record for each trial, in order. One that crashed has the outcome "crashed". */
void sweep_run(const struct sweep *sweep, const struct trials *trials, struct run_records *records);
void sweep_free(struct sweep *sweep);
