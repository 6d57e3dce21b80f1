/* Repeats the simulation experiment of Deng et al. (arXiv:2011.05323) in worlds of 32 x 32 cells of
 * 0.3 m. It compares each path before and after optimisation. */
#include "common/map/map.h"
#include "tools/bench/benches.h"
#include "tools/bench/sweep.h"

#include <string.h>

#define PAPER_CELL_M 0.3
#define PAPER_COVERAGE 0.985        /* the coverage that the paper reports */
#define VIEW_SPACING_M 0.1          /* between the simulated scans along a path */
enum { MIN_VIEWS_PER_SEGMENT = 4 }; /* so that an in-place rotation is also sampled */

enum { BEFORE, AFTER }; /* optimisation */

/* Sums over all runs. */
struct totals {
    double runs;
    double reached;                           /* the runs that reached PAPER_COVERAGE */
    double paths_to_reach;                    /* the paths in those runs */
    double length_m[2], gain[2], revealed[2]; /* indexed by BEFORE and AFTER */
};

/* Follows the messages of one run. */
struct observer {
    struct totals *totals;
    const struct settings *settings;
    struct world world;
    struct map map;
    struct poses route;
    double paths;
};

/* Marks the world's cells that an ideal sensor with one beam per degree would see from `view`. */
static void mark_visible_cells(const struct observer *observer, struct pose view, bool *seen)
{
    const struct floor_plan *plan = &observer->world.plan;
    const struct lidar_settings *lidar = &observer->settings->lidar;
    for (int beam = 0; beam <= lidar->fov_deg; beam++) {
        struct point direction =
            point_towards((struct point){0, 0}, view.yaw + radians(beam - lidar->fov_deg / 2), 1);
        struct ray ray = ray_from(position(view), direction, plan->resolution_m);
        for (bool is_free = true;
             is_free && ray.entered_m < lidar->range_m && box_contains(plan->box, ray.cell);
             ray_advance(&ray)) {
            seen[box_index(plan->box, ray.cell)] = true;
            is_free = floor_plan_is_free(plan, ray.cell);
        }
    }
}

/* Counts the free cells that are unknown in the map and visible along the path. The heading is
 * interpolated linearly between view-points. */
static double cells_revealed(const struct observer *observer, const struct poses *path)
{
    const struct floor_plan *plan = &observer->world.plan;
    bool *seen = xcalloc(box_cells(plan->box), sizeof *seen);
    for (size_t i = 1; i < path->count; i++) {
        int steps =
            MIN_VIEWS_PER_SEGMENT +
            (int)(distance(position(path->at[i - 1]), position(path->at[i])) / VIEW_SPACING_M);
        for (int step = 1; step <= steps; step++)
            mark_visible_cells(observer,
                               pose_lerp(path->at[i - 1], path->at[i], (double)step / steps), seen);
    }
    double count = 0;
    FOR_EACH_CELL (c, plan->box)
        count += seen[box_index(plan->box, c)] && floor_plan_is_free(plan, c) &&
                 !map_log_odds(&observer->map,
                               cell_at(cell_centre(c, PAPER_CELL_M), observer->map.resolution_m));
    free(seen);
    return count;
}

static void add_path(struct observer *observer, const struct path_message *message)
{
    struct totals *totals = observer->totals;
    struct poses path = {0};
    poses_from_columns(&path, message->x, message->y, message->yaw);
    observer->paths++;
    totals->length_m[BEFORE] += message->route_length_m;
    totals->length_m[AFTER] += message->length_m;
    totals->gain[BEFORE] += message->route_gain;
    totals->gain[AFTER] += message->gain;
    totals->revealed[BEFORE] += cells_revealed(observer, &observer->route);
    totals->revealed[AFTER] += cells_revealed(observer, &path);
    free(path.at);
}

static void on_message(void *receiver, const struct message *message)
{
    struct observer *observer = receiver;
    if (message->topic == TOPIC_MAP)
        map_apply(&observer->map, message, NULL);
    else if (message->topic == TOPIC_ROUTE)
        poses_from_columns(&observer->route, message->route.x, message->route.y,
                           message->route.yaw);
    else if (message->topic == TOPIC_PATH && message->path.route_length_m > 0)
        add_path(observer, &message->path);
}

static void run_world(struct trial trial, int number, struct totals *totals)
{
    struct observer observer = {totals, &trial.settings};
    struct run_record record;
    struct error error;
    snprintf(trial.world.source, sizeof trial.world.source, "blocks:%d", number);
    world_list_set_name(&trial.world, trial.world.source);
    trial.observer = (struct publisher){on_message, &observer, "bench"};
    trial.until = PAPER_COVERAGE;
    if (!trial_configure(&trial, "paper", number, &error) ||
        !world_list_load(&trial.world, &observer.world, &trial.settings, &error) ||
        !trial_run(&trial, &record, &error))
        die(EXIT_FAULT, "%s", error.text);
    bool reached = record.metrics[COVERAGE] >= PAPER_COVERAGE;
    totals->runs++;
    totals->reached += reached;
    totals->paths_to_reach += reached ? observer.paths : 0;
    world_free(&observer.world);
    map_free(&observer.map);
    free(observer.route.at);
}

static double change_percent(const double sums[2])
{
    return sums[BEFORE] > 0 ? 100 * (sums[AFTER] / sums[BEFORE] - 1) : 0;
}

int paper_bench(int argc, char **argv)
{
    struct sweep sweep;
    const char *worlds = "10";
    sweep_init(&sweep);
    /* The paper assumes that the pose of the robot is known. */
    const char *known_pose[] = {"mapper.localize=false", "sim.drift=false"};
    LIST_ADD(&sweep.presets, "paper");
    for (size_t i = 0; i < COUNT_OF(known_pose); i++)
        LIST_ADD(&sweep.assignments, known_pose[i]);
    const struct flag flags[] = {
        {"worlds", "N", "the number of worlds; by default 10", .value = &worlds},
        {"set", "KEY=VALUE", "override a setting of the paper's preset",
         .values = &sweep.assignments},
        {0}};
    struct usage usage = {"bench paper [OPTION...]",
                          "Repeats the paper's experiment, with raw and with shortcut RRT routes.",
                          {flags},
                          0};
    free(flags_parse_or_exit(argc, argv, &usage).at);
    int count = (int)flag_number_or_exit("worlds", worlds, 1, 1000);
    struct trial trial = sweep_template(&sweep);
    sweep_free(&sweep);
    puts("| Initial route | Reached 98.5 % | Paths to 98.5 % | Change in length |"
         " Change in information gain | Change in cells revealed |\n"
         "| --- | --: | --: | --: | --: | --: |");
    for (int shortcut = 0; shortcut < 2; shortcut++) {
        struct totals totals = {0};
        trial.settings.planner.shortcut = shortcut;
        for (int number = 1; number <= count; number++)
            run_world(trial, number, &totals);
        printf("| %s RRT | %.0f of %.0f | %.1f | %+.0f %% | %+.0f %% | %+.0f %% |\n",
               shortcut ? "shortcut" : "raw", totals.reached, totals.runs,
               totals.paths_to_reach / max_d(totals.reached, 1), change_percent(totals.length_m),
               change_percent(totals.gain), change_percent(totals.revealed));
    }
    return EXIT_DONE;
}
