/* The subcommand `resume`: explores for half the time of a whole run, goes on from that map at
 * another start with no hint, and compares the second run with a fresh one from the same start. */
#include "common/messages/localization.h"
#include "common/util/random.h"
#include "tools/bench/benches.h"
#include "tools/bench/comparison.h"
#include "tools/bench/sweep.h"
#include "tools/sim/reachable_area.h"

#include <string.h>

#define MIN_COVERAGE 0.99
#define MAX_WRONG_CELLS 0.01
/* The second start has this much room. */
#define START_CLEARANCE_M 0.3
/* It is at least this far from the first start. */
#define MIN_START_DISTANCE_M 1.5
enum { MAX_START_TRIES = 100000 };

/* Draws the start uniformly from the reachable floor, whether the first run maps it or not. */
static bool draw_start(const struct world *world, const struct settings *settings,
                       struct pose *start)
{
    struct point first = {settings->mapper.origin_x_m, settings->mapper.origin_y_m};
    struct floor_plan reachable;
    reachable_area_find(&world->plan, first, &reachable);
    struct random random = random_seeded(settings->run.seed, "second start");
    bool found = false;
    for (int i = 0; i < MAX_START_TRIES && !found; i++) {
        struct cell c = box_cell(reachable.box, random_below(&random, box_cells(reachable.box)));
        struct point p = point_from_frame(reachable.origin, cell_centre(c, reachable.resolution_m));
        *start = (struct pose){p.x, p.y, random_between(&random, -PI, PI)};
        found = floor_plan_is_free(&reachable, c) && distance(p, first) >= MIN_START_DISTANCE_M &&
                !world_touches_solid(world, p, START_CLEARANCE_M);
    }
    free(reachable.is_free);
    return found;
}

static bool move_start(struct trial *trial, struct error *error)
{
    struct settings settings = trial->settings;
    struct world world;
    struct pose start = {0};
    bool ok = world_list_load(&trial->world, &world, &settings, error) &&
              (draw_start(&world, &settings, &start) ||
               fail(error, "%s has no room for another start", trial->world.name));
    snprintf(trial->world.start, sizeof trial->world.start, "%.3f,%.3f,%.3f", start.x, start.y,
             start.yaw);
    world_free(&world);
    return ok;
}

/* The strategy's name is also that of the folder for --keep. */
static bool run_named(struct trial trial, const char *name, struct run_record *record,
                      struct error *error)
{
    snprintf(trial.strategy, sizeof trial.strategy, "%s", name);
    return trial_run(&trial, record, error);
}

/* Follows the second run, to note how far the robot drives before it knows where it is. */
struct search_watch {
    double driven_m, sure_m;
};

static void watch_search(void *receiver, const struct message *message)
{
    struct search_watch *watch = receiver;
    if (message->topic == TOPIC_TRUTH)
        watch->driven_m = message->truth.distance_m;
    else if (message->topic == TOPIC_LOCALIZATION && isnan(watch->sure_m) &&
             strcmp(message->localization.state, LOCALIZATION_SURE) == 0)
        watch->sure_m = watch->driven_m;
}

static bool run_three(const struct trial *trial, struct run_record *record, struct error *error)
{
    struct loaded_map map = {0};
    struct run_record fresh = {0};
    struct trial half = *trial, later = *trial;
    if (!move_start(&later, error) || !run_named(later, "fresh", &fresh, error))
        return false;
    half.settings.mission.time_limit_s = fresh.metrics[END_S] / 2;
    half.settings.mission.return_home = false;
    half.map_left = &map;
    bool ok = run_named(half, "half", record, error);
    struct search_watch watch = {0, NAN};
    later.map = &map;
    later.observer = (struct publisher){watch_search, &watch};
    ok = ok && run_named(later, "resumed", record, error);
    record->fresh_m = fresh.metrics[END_M];
    record->sure_m = watch.sure_m;
    loaded_map_free(&map);
    return ok;
}

static bool print_row(const struct run_record *record)
{
    const double *metrics = record->metrics;
    bool passed = strcmp(record->outcome, "complete") == 0 && metrics[COVERAGE] >= MIN_COVERAGE &&
                  metrics[WRONG_CELLS] <= MAX_WRONG_CELLS && metrics[COLLISIONS] == 0;
    printf("| %s | %.0f | %s | %.2f %% | %.2f %% | %.0f | %.1f | %.1f | %.1f | %s | %s |\n",
           record->world, metrics[SEED], record->outcome, 100 * metrics[COVERAGE],
           100 * metrics[WRONG_CELLS], metrics[COLLISIONS], record->sure_m, metrics[END_M],
           record->fresh_m, record->warnings, passed ? "pass" : "FAIL");
    return passed;
}

static struct paired_ratio distance_ratio(const struct run_records *records)
{
    struct run_records pairs = {0};
    for (size_t i = 0; i < records->count; i++) {
        struct run_record fresh = records->at[i];
        snprintf(fresh.strategy, sizeof fresh.strategy, "fresh");
        fresh.metrics[END_M] = fresh.fresh_m;
        LIST_ADD(&pairs, records->at[i]);
        LIST_ADD(&pairs, fresh);
    }
    struct paired_ratio ratio = comparison_ratio(&pairs, "resumed", "fresh", END_M);
    free(pairs.at);
    return ratio;
}

static bool print_results(const struct run_records *records)
{
    puts("| World | Seed | Outcome | Coverage | Wrong cells | Collisions | Until sure, m | Second "
         "run, m |"
         " Fresh run, m | Warnings | Result |\n"
         "| --- | --: | --- | --: | --: | --: | --: | --: | --: | --- | --- |");
    size_t passed = 0;
    for (size_t i = 0; i < records->count; i++)
        passed += print_row(&records->at[i]);
    struct paired_ratio ratio = distance_ratio(records);
    printf("\n%zu of %zu passed. The second run drives %.2f of a fresh one", passed, records->count,
           ratio.mean);
    if (ratio.worlds > 1)
        printf(" (95 %% confidence interval %.2f-%.2f, %zu worlds)", ratio.low, ratio.high,
               ratio.worlds);
    puts(".");
    return passed == records->count;
}

int resume_bench(int argc, char **argv)
{
    struct sweep sweep;
    sweep_init(&sweep);
    struct usage usage = {"bench resume [STARTS.tsv|WORLD.yaml]... [OPTION...]",
                          "Stops a run halfway, then goes on from its map at another start "
                          "with no hint.\nCompares the second run with a fresh one from there.",
                          {sweep.table},
                          SIZE_MAX};
    struct words sources = flags_parse_or_exit(argc, argv, &usage);
    struct trials trials = {0};
    struct run_records records = {0};
    sweep_add(&sweep, &sources, "default", &trials);
    for (size_t i = 0; i < trials.count; i++)
        trials.at[i].run = run_three;
    sweep_run(&sweep, &trials, &records);
    bool passed = print_results(&records);
    free(records.at);
    free(trials.at);
    free(sources.at);
    sweep_free(&sweep);
    return passed ? EXIT_DONE : EXIT_FAULT;
}
