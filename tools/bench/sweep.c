#include "tools/bench/sweep.h"

#include "common/util/text.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

void sweep_init(struct sweep *sweep)
{
    *sweep = (struct sweep){
        .seeds = "1",
        .most_area = "1e9",
        .until = "0",
        .table = {
            {"seeds", "N", "run the seeds 1 to N", .value = &sweep->seeds},
            {"half", "tune|report", "only the odd or only the even worlds of each list",
             .value = &sweep->half},
            {"max-area", "M2", "leave out the worlds that are listed as larger",
             .value = &sweep->most_area},
            {"until", "SHARE", "stop each run at this coverage, such as 0.99",
             .value = &sweep->until},
            {"jobs", "N", "runs at a time; by default one for each core", .value = &sweep->jobs},
            {"keep", "DIR", "keep each run's map and tracks there, replacing earlier ones",
             .value = &sweep->keep},
            {"preset", "NAME", "as for `gradex sim`", .values = &sweep->presets},
            {"set", "KEY=VALUE", "as for `gradex sim`", .values = &sweep->assignments},
        }};
}

struct trial sweep_pattern(const struct sweep *sweep)
{
    struct trial trial = {.until = flag_number_or_exit("until", sweep->until, 0, 1),
                          .keep = sweep->keep};
    struct error error;
    settings_init(&trial.settings);
    for (size_t i = 0; i < sweep->presets.count; i++)
        if (!settings_apply_preset(&trial.settings, sweep->presets.at[i], &error))
            die(EXIT_BAD_INPUT, "%s", error.text);
    for (size_t i = 0; i < sweep->assignments.count; i++)
        if (!settings_assign(&trial.settings, sweep->assignments.at[i], &error))
            die(EXIT_BAD_INPUT, "%s", error.text);
    return trial;
}

static void check_or_exit(const struct trial *pattern)
{
    struct settings settings = pattern->settings;
    struct world world;
    struct error error;
    bool ok = arena_load(&pattern->arena, &world, &settings, &error);
    world_free(&world);
    if (!ok)
        die(EXIT_BAD_INPUT, "%s", error.text);
}

static void add_arena(const struct sweep *sweep, const struct arena *arena, const char *strategies,
                      struct trials *trials)
{
    struct trial pattern = sweep_pattern(sweep);
    int64_t seeds = (int64_t)flag_number_or_exit("seeds", sweep->seeds, 1, 1000);
    pattern.arena = *arena;
    check_or_exit(&pattern);
    for (const char *next = strategies; *next; next += strspn(next, ",")) {
        char name[NAME_SIZE];
        snprintf(name, sizeof name, "%.*s", (int)strcspn(next, ","), next);
        next += strcspn(next, ",");
        for (int64_t seed = 1; seed <= seeds; seed++) {
            struct error error;
            LIST_ADD(trials, pattern);
            if (!trial_choose(&trials->at[trials->count - 1], name, seed, &error))
                die(EXIT_BAD_INPUT, "--strategies: %s, each with or without -noopt", error.text);
        }
    }
}

void sweep_add(const struct sweep *sweep, const struct words *sources, const char *strategies,
               struct trials *trials)
{
    double most_m2 = flag_number_or_exit("max-area", sweep->most_area, 0, 1e9);
    if (sweep->half && !is_one_of(sweep->half, "tune|report"))
        die(EXIT_BAD_INPUT, "--half %s: use tune or report", sweep->half);
    for (size_t source = 0; source < sources->count || source == 0; source++) {
        struct arenas arenas = {0};
        struct error error;
        if (!arenas_add(&arenas, sources->count ? sources->at[source] : "flat", &error))
            die(EXIT_BAD_INPUT, "%s", error.text);
        for (size_t i = 0; i < arenas.count; i++)
            if (arenas.at[i].area_m2 <= most_m2 && (!sweep->half || arenas.count == 1 ||
                                                    i % 2 == (strcmp(sweep->half, "report") == 0)))
                add_arena(sweep, &arenas.at[i], strategies, trials);
        free(arenas.at);
    }
}

static void start_trial(const struct trial *trial, struct run_record *shared)
{
    *shared = (struct run_record){.outcome = "crashed"};
    memcpy(shared->world, trial->arena.name, NAME_SIZE);
    memcpy(shared->strategy, trial->strategy, NAME_SIZE);
    for (int i = 0; i < FIGURE_COUNT; i++)
        shared->figures[i] = i == SEED ? (double)trial->settings.run.seed : NAN;
    pid_t pid = fork();
    if (pid < 0)
        die(EXIT_FAULT, "cannot start a run: %s; lower --jobs", strerror(errno));
    if (pid > 0)
        return;
    struct run_record record;
    struct error error;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (trial_run(trial, &record, &error))
        *shared = record;
    else
        log_warning("%s", error.text);
    _exit(EXIT_DONE);
}

void sweep_run(const struct sweep *sweep, const struct trials *trials, struct run_records *records)
{
    size_t jobs = sweep->jobs ? (size_t)flag_number_or_exit("jobs", sweep->jobs, 1, 4096)
                              : (size_t)sysconf(_SC_NPROCESSORS_ONLN);
    if (!trials->count)
        die(EXIT_BAD_INPUT, "the options leave nothing to run");
    size_t size = trials->count * sizeof(struct run_record);
    struct run_record *shared =
        mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (shared == MAP_FAILED)
        die(EXIT_FAULT, "out of memory for %zu runs", trials->count);
    fflush(NULL);
    for (size_t started = 0, ended = 0; ended < trials->count; ended++) {
        for (; started < trials->count && started < ended + jobs; started++)
            start_trial(&trials->at[started], &shared[started]);
        wait(NULL);
        if (isatty(STDERR_FILENO))
            fprintf(stderr, ended + 1 < trials->count ? "\r%zu of %zu runs" : "\r\033[K", ended + 1,
                    trials->count);
    }
    for (size_t i = 0; i < trials->count; i++)
        LIST_ADD(records, shared[i]);
    munmap(shared, size);
}

void sweep_free(struct sweep *sweep)
{
    free(sweep->presets.at);
    free(sweep->assignments.at);
}
