/* `gradex bench localize`: starts the robot many times with a map and no hint. */
#include "common/util/flags.h"
#include "common/util/text.h"
#include "tools/bench/benches.h"
#include "tools/bench/changed_floor.h"
#include "tools/bench/localize_trial.h"
#include "tools/bench/parallel.h"
#include "tools/bench/sweep.h"

#include <string.h>

/* A pose within the first limits is accurate, and one beyond the second is at the wrong place. */
#define ACCURATE_M 0.15
#define ACCURATE_DEG 5
#define WRONG_M 0.5
#define WRONG_DEG 10
#define SHUT_DOOR_FRACTION 0.2
#define FLOOR_M2_PER_FURNITURE 20
/* No trial starts in this last part of a log, where too little of it is left. */
#define LOG_TAIL_FRACTION 0.05

struct experiment {
    struct settings settings;
    struct world_list worlds; /* empty for a log */
    struct split_log log;
    const char *map; /* whole, half or other */
    size_t starts;
    double limit_m;
};

static struct map map_of_world(const struct experiment *experiment, size_t index,
                               struct world *world)
{
    struct settings settings = experiment->settings;
    struct error error;
    if (!world_list_load(&experiment->worlds.at[index % experiment->worlds.count], world, &settings,
                         &error))
        die(EXIT_BAD_INPUT, "%s", error.text);
    return changed_floor_map(
        world, (struct point){settings.mapper.origin_x_m, settings.mapper.origin_y_m});
}

/* Keeps the half of the known cells that lies first along the longer side. */
static void forget_half(struct map *map)
{
    struct box box = map->box;
    bool by_columns = box.x1 - box.x0 > box.y1 - box.y0;
    struct box order = by_columns ? (struct box){box.y0, box.x0, box.y1, box.x1} : box;
    size_t kept = 0;
    FOR_EACH_CELL (c, order) {
        int8_t *value = &map->log_odds[box_index(box, by_columns ? (struct cell){c.y, c.x} : c)];
        if (kept == map->known_cells / 2)
            *value = 0;
        kept += *value != 0;
    }
    map->known_cells = kept;
}

/* Each pass over the worlds has either shut doors or new furniture. */
static bool has_shut_doors(const struct experiment *experiment, size_t index)
{
    return index / experiment->worlds.count % 2 == 0;
}

static struct localize_record run_in_world(const struct experiment *experiment, size_t index,
                                           struct random *random)
{
    struct localize_record record = {LOCALIZE_FAILED};
    struct settings settings = experiment->settings;
    struct world world;
    struct pose start;
    struct map map = map_of_world(experiment, index, &world);
    if (has_shut_doors(experiment, index))
        changed_floor_shut_doors(&world.plan, SHUT_DOOR_FRACTION, random);
    else
        changed_floor_add_furniture(&world.plan, FLOOR_M2_PER_FURNITURE, random);
    bool has_start = changed_floor_random_start(&world, &map, random, &start);
    if (strcmp(experiment->map, "half") == 0)
        forget_half(&map);
    if (strcmp(experiment->map, "other") == 0) {
        struct world other;
        map_free(&map);
        map = map_of_world(experiment, index + experiment->worlds.count / 2, &other);
        world_free(&other);
    }
    settings.run.seed += (int64_t)index;
    if (has_start)
        record = localize_in_world(&world, start, &map, &settings, experiment->limit_m);
    map_free(&map);
    world_free(&world);
    return record;
}

static void run_start(const void *context, size_t index, void *result)
{
    const struct experiment *experiment = context;
    struct localize_record *record = result;
    char purpose[32];
    snprintf(purpose, sizeof purpose, "start %zu", index);
    struct random random = random_seeded(experiment->settings.run.seed, purpose);
    if (experiment->worlds.count) {
        *record = run_in_world(experiment, index, &random);
        return;
    }
    double first = random_between(&random, 0.5, 1 - LOG_TAIL_FRACTION);
    *record =
        localize_in_log(&experiment->log, (size_t)(first * (double)experiment->log.messages.count),
                        experiment->limit_m);
}

enum grade { ACCURATE, INACCURATE, WRONG, NOT_IN_MAP, UNDECIDED, FAILED, GRADE_COUNT };
static const char *const GRADES[GRADE_COUNT] = {
    "sure, within 0.15 m and 5 deg",
    "sure, within 0.5 m and 10 deg",
    "sure and wrong",
    "not in this map",
    "not sure by the end",
    "failed to run",
};

static enum grade grade_of(const struct experiment *experiment,
                           const struct localize_record *record)
{
    if (record->outcome == LOCALIZE_FAILED)
        return FAILED;
    if (record->outcome != LOCALIZE_SURE)
        return record->outcome == LOCALIZE_NOT_IN_MAP ? NOT_IN_MAP : UNDECIDED;
    if (strcmp(experiment->map, "other") == 0 || record->error_m > WRONG_M ||
        degrees(record->error_rad) > WRONG_DEG)
        return WRONG;
    return record->error_m <= ACCURATE_M && degrees(record->error_rad) <= ACCURATE_DEG ? ACCURATE
                                                                                       : INACCURATE;
}

static void print_start(const struct experiment *experiment, size_t index,
                        const struct localize_record *record)
{
    printf("start %zu at %.2f,%.2f,%.2f", index, record->start.x, record->start.y,
           record->start.yaw);
    if (experiment->worlds.count)
        printf(" in %s with %s", experiment->worlds.at[index % experiment->worlds.count].name,
               has_shut_doors(experiment, index) ? "shut doors" : "furniture");
    printf(": %s, after %.1f m", GRADES[grade_of(experiment, record)], record->distance_m);
    if (record->outcome == LOCALIZE_SURE)
        printf(" (off by %.2f m and %.1f deg)", record->error_m, degrees(record->error_rad));
    putchar('\n');
}

static void print_spread(const struct localize_record *records, size_t count,
                         enum localize_outcome outcome)
{
    static const char *const ROWS[] = {"driven, m",       "time, s",           "error, m",
                                       "error, deg",      "mapper_d's CPU, s", "first search, s",
                                       "slowest scan, ms"};
    for (size_t row = 0; row < COUNT_OF(ROWS); row++) {
        struct durations values = {0};
        for (const struct localize_record *r = records; r < records + count; r++) {
            const double all[] = {r->distance_m,
                                  r->time_s,
                                  r->error_m,
                                  degrees(r->error_rad),
                                  r->mapper_s,
                                  r->first_search_s,
                                  1e3 * r->slowest_search_s};
            if (r->outcome == outcome && (outcome == LOCALIZE_SURE || row < 2))
                LIST_ADD(&values, all[row]);
        }
        if (values.count && row == 0)
            printf("\n%-20s %9s %9s %9s\n",
                   outcome == LOCALIZE_SURE ? "until sure" : "until not in map", "median", "90 %",
                   "most");
        if (values.count)
            printf("%-20s %9.3f %9.3f %9.3f\n", ROWS[row], in_process_quantile(&values, 0.5),
                   in_process_quantile(&values, 0.9), in_process_quantile(&values, 1));
        free(values.at);
    }
}

/* Returns whether every start ran, and none was sure and wrong. */
static bool report(const struct experiment *experiment, const struct localize_record *records)
{
    size_t counts[GRADE_COUNT] = {0};
    enum grade best = strcmp(experiment->map, "other") == 0 ? NOT_IN_MAP : ACCURATE;
    for (size_t i = 0; i < experiment->starts; i++) {
        enum grade grade = grade_of(experiment, &records[i]);
        counts[grade]++;
        if (grade != best)
            print_start(experiment, i, &records[i]);
    }
    for (int grade = 0; grade < GRADE_COUNT; grade++)
        printf("%-30s %5zu of %zu\n", GRADES[grade], counts[grade], experiment->starts);
    print_spread(records, experiment->starts, LOCALIZE_SURE);
    print_spread(records, experiment->starts, LOCALIZE_NOT_IN_MAP);
    return counts[WRONG] + counts[FAILED] == 0;
}

static void prepare_log_or_exit(struct experiment *experiment, const char *path,
                                const struct words *assignments)
{
    struct error error;
    if (!split_log_init(&experiment->log, path, assignments, &error))
        die(EXIT_BAD_INPUT, "%s", error.text);
    experiment->settings = experiment->log.settings;
}

static void prepare_worlds_or_exit(struct experiment *experiment, const struct words *sources,
                                   const struct words *assignments)
{
    struct error error;
    experiment->settings =
        sweep_template(&(struct sweep){.until = "0", .assignments = *assignments}).settings;
    for (size_t i = 0; i < sources->count || i == 0; i++)
        if (!world_list_add(&experiment->worlds, sources->count ? sources->at[i] : "flat", &error))
            die(EXIT_BAD_INPUT, "%s", error.text);
    if (experiment->worlds.count < 2 && strcmp(experiment->map, "other") == 0)
        die(EXIT_BAD_INPUT, "--map other needs at least two worlds");
    for (size_t i = 0; i < experiment->worlds.count && i < experiment->starts; i++) {
        struct world world;
        struct map map = map_of_world(experiment, i, &world);
        map_free(&map);
        world_free(&world);
    }
}

int localize_bench(int argc, char **argv)
{
    struct experiment experiment = {.map = "whole"};
    struct sweep sweep = {0};
    const char *starts = "500", *limit = "200", *log = NULL;
    const struct flag flags[] = {
        {"starts", "N", "the number of random starts; 500 by default", .value = &starts},
        {"map", "whole|half|other", "the map shows the whole world, half of it, or another world",
         .value = &experiment.map},
        {"log", "LOG", "map the first half of a log, and start in its second half", .value = &log},
        {"limit", "METRES", "give up a start after this distance; 200 by default", .value = &limit},
        {"jobs", "N", "parallel runs; by default one for each core", .value = &sweep.jobs},
        {"set", "KEY=VALUE", "as for `gradex sim`", .values = &sweep.assignments},
        {0}};
    struct usage usage = {
        "bench localize [WORLD|LIST...] [OPTION...]",
        "Starts the robot at random poses with a map and no hint, and measures how soon and how\n"
        "well it finds itself. A world differs from its map: a fifth of the doors are shut, or\n"
        "furniture is added. The exit status is 1 if any start is sure and wrong.",
        {flags},
        SIZE_MAX};
    struct words sources = flags_parse_or_exit(argc, argv, &usage);
    experiment.starts = (size_t)flag_number_or_exit("starts", starts, 1, 1e6);
    experiment.limit_m = flag_number_or_exit("limit", limit, 1, 1e5);
    size_t jobs = sweep_jobs_or_exit(&sweep);
    if (!is_one_of(experiment.map, "whole|half|other"))
        die(EXIT_BAD_INPUT, "--map %s: use whole, half or other", experiment.map);
    if (log && (sources.count || strcmp(experiment.map, "whole") != 0))
        die(EXIT_BAD_INPUT, "--log makes its own map; give no world and no --map with it");
    if (log)
        prepare_log_or_exit(&experiment, log, &sweep.assignments);
    else
        prepare_worlds_or_exit(&experiment, &sources, &sweep.assignments);
    struct localize_record *records = xcalloc(experiment.starts, sizeof *records);
    parallel_run(run_start, &experiment, records, experiment.starts, sizeof *records, jobs);
    bool passed = report(&experiment, records);
    free(records);
    split_log_free(&experiment.log);
    free(experiment.worlds.at);
    free(sources.at);
    sweep_free(&sweep);
    return passed ? EXIT_DONE : EXIT_FAULT;
}
