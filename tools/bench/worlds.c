/* The subcommand `bench worlds`: explores each world and prints a table that says which runs pass.
 */
#include "tools/bench/benches.h"
#include "tools/bench/sweep.h"
#include "tools/bench/verdict.h"

#define PAPER_MAX_M2 100.0 /* the paper's preset runs only in worlds smaller than this */

static void print_row(const struct run_record *run)
{
    const double *f = run->metrics;
    printf("%-32s %-8s %4.0f %6.0f %-10s %8.2f %6.2f %4.0f %6.2f %7.1f %6.0f %5.2f %6.2f %6.1f "
           "%6.1f  %-6s %s\n",
           run->world, run->strategy, f[SEED], f[REACHABLE_M2], run->outcome, 100 * f[COVERAGE],
           100 * f[WRONG_CELLS], f[COLLISIONS], f[HOME_ERROR_M], f[END_M], f[END_S], f[CPU_PERCENT],
           f[MAPPER_SCAN_MS], f[REPLAN_MEDIAN_MS], f[REPLAN_P99_MS],
           verdict_passes(run) ? "ok" : "FAILED", *run->warnings ? run->warnings : "-");
}

/* Adds trials with the paper's preset: in its two closed rooms, and in the first listed world if
 * that is small. */
static void add_paper_trials(struct sweep *sweep, struct trials *trials)
{
    size_t first = trials->count;
    LIST_ADD(&sweep->presets, "paper");
    const char *rooms[] = {"room:6.5x3.5", "room:3.0x3.5"};
    sweep_add(sweep, &(struct words){rooms, COUNT_OF(rooms)}, "paper", trials);
    size_t seeds = (trials->count - first) / COUNT_OF(rooms);
    for (size_t i = 0; first && trials->at[0].world.area_m2 < PAPER_MAX_M2 && i < seeds; i++) {
        struct trial trial = trials->at[first + i];
        trial.world = trials->at[0].world;
        LIST_ADD(trials, trial);
    }
}

int worlds_bench(int argc, char **argv)
{
    struct sweep sweep;
    sweep_init(&sweep);
    struct usage usage = {
        "bench worlds [STARTS.tsv|WORLD.yaml]... [OPTION...]",
        "Explores each world; with the paper's preset, also two closed rooms, and the first\n"
        "world if it is under 100 m2.\n"
        "Exits 1 unless each run is complete, with 99 % coverage (the paper's: 98.5 %), at most\n"
        "1 % wrong cells and no collision, and ends within 0.25 m of home.\n"
        "A world with hazards may have 2 % wrong cells. An invisible thing may be touched once, "
        "or\n"
        "if it is over 0.75 m long, 5 times or twice for each metre.",
        {sweep.table},
        SIZE_MAX};
    struct words sources = flags_parse_or_exit(argc, argv, &usage);
    struct trials trials = {0};
    struct run_records records = {0};
    sweep_add(&sweep, &sources, "default", &trials);
    add_paper_trials(&sweep, &trials);
    sweep_run(&sweep, &trials, &records);
    printf("%-32s %-8s seed     m2 outcome    covered%% wrong%% hits home_m  metres      s  cpu%% "
           "scan_ms replan_ms p99  result warnings\n",
           "world", "strategy");
    size_t passed = 0;
    for (size_t i = 0; i < records.count; i++) {
        print_row(&records.at[i]);
        passed += verdict_passes(&records.at[i]);
    }
    printf("%zu of %zu runs passed\n", passed, records.count);
    free(records.at);
    free(trials.at);
    free(sources.at);
    sweep_free(&sweep);
    return passed == records.count ? EXIT_DONE : EXIT_FAULT;
}
