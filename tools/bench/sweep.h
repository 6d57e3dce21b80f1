/* A parameter sweep: runs one trial for each combination of world, strategy and seed, each in its
 * own process. Also defines the command-line options that select the trials. */
#pragma once
#include "common/util/flags.h"
#include "tools/bench/trial.h"

struct trials LIST_OF(struct trial);

/* The table starts with this many options that select trials. The others say how to run them. */
enum { SWEEP_SELECTION_FLAGS = 4 };

/* The values of the options, as the user typed them. */
struct sweep {
    const char *seeds, *half, *max_area, *until, *jobs, *keep;
    struct words presets, assignments;
    struct flag table[10]; /* for flags_parse_or_exit */
};

/* Sets the defaults. The flag table points into the struct, so the struct must not be moved
 * afterwards. Release it with sweep_free. */
void sweep_init(struct sweep *sweep);
/* Returns a trial with the settings from the options, but without a world. Exits on bad input. */
struct trial sweep_template(const struct sweep *sweep);
/* Appends a trial for each selected world, each strategy in the comma-separated list and each seed.
 * With no sources, it uses the built-in demo world. Exits on bad input. The caller frees
 * trials->at. */
void sweep_add(const struct sweep *sweep, const struct words *sources, const char *strategies,
               struct trials *trials);
/* Runs the trials in parallel and appends one record for each, in order. A trial that crashes has
 * the outcome "crashed". The caller frees records->at. */
void sweep_run(const struct sweep *sweep, const struct trials *trials, struct run_records *records);
/* Returns the number of parallel runs. Exits on bad input. */
size_t sweep_jobs_or_exit(const struct sweep *sweep);
/* Prints an option with its value in single quotes, escaped for a POSIX shell. */
void sweep_print_option(const char *name, const char *value);
/* Prints the options --preset and --set in that way, as they were given. */
void sweep_print_settings(const struct sweep *sweep);
/* Frees the lists of option values, but not the struct itself. */
void sweep_free(struct sweep *sweep);
