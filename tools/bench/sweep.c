#include "tools/bench/sweep.h"

#include "common/util/text.h"
#include "tools/bench/parallel.h"
#include "tools/lib/results/out_folder.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

void sweep_init(struct sweep *sweep)
{
    *sweep = (struct sweep){
        .seeds = "1",
        .max_area = "1e9",
        .until = "0",
        .table = {
            {"seeds", "N", "run the seeds 1 to N", .value = &sweep->seeds},
            {"half", "tune|report", "only the odd or only the even worlds of each list",
             .value = &sweep->half},
            {"max-area", "M2", "skip worlds whose listed area is larger",
             .value = &sweep->max_area},
            {"until", "FRACTION", "stop each run at this coverage, such as 0.99",
             .value = &sweep->until},
            {"jobs", "N", "parallel runs; by default one for each core", .value = &sweep->jobs},
            {"keep", "DIR", "save each run's map and trajectories, replacing earlier ones",
             .value = &sweep->keep},
            {"preset", "NAME", "as for `gradex sim`", .values = &sweep->presets},
            {"set", "KEY=VALUE", "as for `gradex sim`", .values = &sweep->assignments},
        }};
}

struct trial sweep_template(const struct sweep *sweep)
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
    if (sweep->keep && !make_writable_folder(sweep->keep))
        die(EXIT_BAD_INPUT, "--keep: cannot write to the folder '%s': %s", sweep->keep,
            strerror(errno));
    return trial;
}

static void check_world_or_exit(const struct trial *base)
{
    struct settings settings = base->settings;
    struct world world;
    struct error error;
    bool ok = world_list_load(&base->world, &world, &settings, &error);
    world_free(&world);
    if (!ok)
        die(EXIT_BAD_INPUT, "%s", error.text);
}

static void add_world(const struct sweep *sweep, const struct world_entry *entry,
                      const char *strategies, struct trials *trials)
{
    struct trial base = sweep_template(sweep);
    int64_t seeds = (int64_t)flag_number_or_exit("seeds", sweep->seeds, 1, 1000);
    base.world = *entry;
    check_world_or_exit(&base);
    for (const char *next = strategies; *next; next += strspn(next, ",")) {
        char name[NAME_SIZE];
        snprintf(name, sizeof name, "%.*s", (int)strcspn(next, ","), next);
        next += strcspn(next, ",");
        for (int64_t seed = 1; seed <= seeds; seed++) {
            struct error error;
            LIST_ADD(trials, base);
            if (!trial_configure(&trials->at[trials->count - 1], name, seed, &error))
                die(EXIT_BAD_INPUT, "--strategies: %s, each with or without " STRATEGY_SUFFIXES,
                    error.text);
        }
    }
}

/* The first, third, ... worlds of a list are for tuning, and the others for reporting. A single
 * world belongs to both halves. */
static bool is_in_half(const char *half, size_t index, size_t count)
{
    if (!half || count == 1)
        return true;
    return strcmp(half, index % 2 == 0 ? "tune" : "report") == 0;
}

void sweep_add(const struct sweep *sweep, const struct words *sources, const char *strategies,
               struct trials *trials)
{
    double max_m2 = flag_number_or_exit("max-area", sweep->max_area, 0, 1e9);
    if (sweep->half && !is_one_of(sweep->half, "tune|report"))
        die(EXIT_BAD_INPUT, "--half %s: use tune or report", sweep->half);
    for (size_t source = 0; source < sources->count || source == 0; source++) {
        struct world_list list = {0};
        struct error error;
        if (!world_list_add(&list, sources->count ? sources->at[source] : "flat", &error))
            die(EXIT_BAD_INPUT, "%s", error.text);
        for (size_t i = 0; i < list.count; i++)
            if (list.at[i].area_m2 <= max_m2 && is_in_half(sweep->half, i, list.count))
                add_world(sweep, &list.at[i], strategies, trials);
        free(list.at);
    }
}

/* The record of a trial until a result replaces it. */
static struct run_record crashed_record(const struct trial *trial)
{
    struct run_record record = {.outcome = "crashed"};
    memcpy(record.world, trial->world.name, NAME_SIZE);
    memcpy(record.strategy, trial->strategy, NAME_SIZE);
    for (int i = 0; i < METRIC_COUNT; i++)
        record.metrics[i] = i == SEED ? (double)trial->settings.run.seed : NAN;
    return record;
}

static void run_trial(const void *trials, size_t index, void *result)
{
    struct run_record record;
    struct error error;
    const struct trial *trial = (const struct trial *)trials + index;
    if ((trial->run ? trial->run : trial_run)(trial, &record, &error))
        *(struct run_record *)result = record;
    else
        log_warning("%s", error.text);
}

size_t sweep_jobs_or_exit(const struct sweep *sweep)
{
    return sweep->jobs ? (size_t)flag_number_or_exit("jobs", sweep->jobs, 1, 4096)
                       : (size_t)sysconf(_SC_NPROCESSORS_ONLN);
}

void sweep_run(const struct sweep *sweep, const struct trials *trials, struct run_records *records)
{
    size_t jobs = sweep_jobs_or_exit(sweep);
    if (!trials->count)
        die(EXIT_BAD_INPUT, "nothing to run; check --strategies, --half and --max-area");
    size_t first = records->count;
    for (size_t i = 0; i < trials->count; i++)
        LIST_ADD(records, crashed_record(&trials->at[i]));
    parallel_run(run_trial, trials->at, &records->at[first], trials->count, sizeof *records->at,
                 jobs);
}

void sweep_print_option(const char *name, const char *value)
{
    printf(" %s '", name);
    for (; *value; value++)
        printf(*value == '\'' ? "'\\'%c" : "%c", *value);
    putchar('\'');
}

void sweep_print_settings(const struct sweep *sweep)
{
    for (size_t i = 0; i < sweep->presets.count; i++)
        sweep_print_option("--preset", sweep->presets.at[i]);
    for (size_t i = 0; i < sweep->assignments.count; i++)
        sweep_print_option("--set", sweep->assignments.at[i]);
}

void sweep_free(struct sweep *sweep)
{
    free(sweep->presets.at);
    free(sweep->assignments.at);
}
