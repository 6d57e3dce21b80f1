/* The paper's experiment: worlds of 32 x 32 cells of 0.3 m, each path before and after. */
#include "common/map/map.h"
#include "tools/bench/benches.h"
#include "tools/bench/sweep.h"

#include <string.h>

#define PAPER_CELL_M 0.3
#define PAPER_COVERAGE 0.985
#define VIEW_SPACING_M 0.1

enum { BEFORE, AFTER };

struct tally {
    double runs, reached, paths_to_reach, length_m[2], gain[2], revealed[2];
};

struct watch {
    struct tally *tally;
    const struct settings *settings;
    struct world world;
    struct map map;
    struct poses route;
    double paths;
};

/* Marks the world's cells that a perfect sensor would see from there. */
static void look_from(const struct watch *watch, struct pose view, bool *seen)
{
    const struct floor_plan *plan = &watch->world.plan;
    const struct lidar_settings *lidar = &watch->settings->lidar;
    for (int beam = 0; beam <= lidar->fov_deg; beam++) {
        struct point direction =
            point_towards((struct point){0, 0}, view.yaw + radians(beam - lidar->fov_deg / 2), 1);
        struct ray ray = ray_from(position(view), direction, plan->resolution_m);
        for (bool open = true;
             open && ray.entered_m < lidar->range_m && box_has(plan->box, ray.cell);
             ray_advance(&ray)) {
            seen[box_index(plan->box, ray.cell)] = true;
            open = floor_plan_is_free(plan, ray.cell);
        }
    }
}

/* Free cells that the map does not know yet, with the heading turning evenly between view-points.
 */
static double cells_revealed(const struct watch *watch, const struct poses *path)
{
    const struct floor_plan *plan = &watch->world.plan;
    bool *seen = xcalloc(box_cells(plan->box), sizeof *seen);
    for (size_t i = 1; i < path->count; i++) {
        int steps =
            4 + (int)(distance(position(path->at[i - 1]), position(path->at[i])) / VIEW_SPACING_M);
        for (int step = 1; step <= steps; step++)
            look_from(watch, pose_lerp(path->at[i - 1], path->at[i], (double)step / steps), seen);
    }
    double count = 0;
    FOR_EACH_CELL (c, plan->box)
        count += seen[box_index(plan->box, c)] && floor_plan_is_free(plan, c) &&
                 !map_log_odds(&watch->map,
                               cell_at(cell_centre(c, PAPER_CELL_M), watch->map.resolution_m));
    free(seen);
    return count;
}

static void take_path(struct watch *watch, const struct path_message *message)
{
    struct tally *tally = watch->tally;
    struct poses path = {0};
    poses_from_columns(&path, message->x, message->y, message->yaw);
    watch->paths++;
    tally->length_m[BEFORE] += message->route_length_m;
    tally->length_m[AFTER] += message->length_m;
    tally->gain[BEFORE] += message->route_gain;
    tally->gain[AFTER] += message->gain;
    tally->revealed[BEFORE] += cells_revealed(watch, &watch->route);
    tally->revealed[AFTER] += cells_revealed(watch, &path);
    free(path.at);
}

static void observe(void *receiver, const struct message *message)
{
    struct watch *watch = receiver;
    if (message->topic == TOPIC_MAP)
        map_apply(&watch->map, message, NULL);
    else if (message->topic == TOPIC_ROUTE)
        poses_from_columns(&watch->route, message->route.x, message->route.y, message->route.yaw);
    else if (message->topic == TOPIC_PATH && message->path.route_length_m > 0)
        take_path(watch, &message->path);
}

static void run_world(struct trial trial, int number, struct tally *tally)
{
    struct watch watch = {tally, &trial.settings};
    struct run_record record;
    struct error error;
    snprintf(trial.arena.world, sizeof trial.arena.world, "blocks:%d", number);
    arena_set_name(&trial.arena, trial.arena.world);
    trial.observer = (struct publisher){observe, &watch, "bench"};
    trial.until = PAPER_COVERAGE;
    if (!trial_choose(&trial, "paper", number, &error) ||
        !arena_load(&trial.arena, &watch.world, &trial.settings, &error) ||
        !trial_run(&trial, &record, &error))
        die(EXIT_FAULT, "%s", error.text);
    bool reached = record.figures[COVERAGE] >= PAPER_COVERAGE;
    tally->runs++;
    tally->reached += reached;
    tally->paths_to_reach += reached ? watch.paths : 0;
    world_free(&watch.world);
    map_free(&watch.map);
    free(watch.route.at);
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
    const char *paper_like[] = {"mapper.localize=false", "sim.drift=false"}; /* it knows its pose */
    LIST_ADD(&sweep.presets, "paper");
    for (size_t i = 0; i < COUNT_OF(paper_like); i++)
        LIST_ADD(&sweep.assignments, paper_like[i]);
    const struct flag flags[] = {
        {"worlds", "N", "how many; by default 10", .value = &worlds},
        {"set", "KEY=VALUE", "over the paper's preset", .values = &sweep.assignments},
        {0}};
    struct usage usage = {"bench paper [OPTION...]",
                          "Repeats the paper's experiment, from raw and from shortcut RRT routes.",
                          {flags},
                          0};
    free(flags_parse_or_exit(argc, argv, &usage).at);
    int count = (int)flag_number_or_exit("worlds", worlds, 1, 1000);
    struct trial trial = sweep_pattern(&sweep);
    sweep_free(&sweep);
    puts("| Start | Reached 98.5 % | Paths to it | Length | Gain measure | Cells revealed |\n| --- "
         "| --: | --: | --: | --: | --: |");
    for (int shortcut = 0; shortcut < 2; shortcut++) {
        struct tally tally = {0};
        trial.settings.planner.shortcut = shortcut;
        for (int number = 1; number <= count; number++)
            run_world(trial, number, &tally);
        printf("| %s RRT | %.0f of %.0f | %.1f | %+.0f %% | %+.0f %% | %+.0f %% |\n",
               shortcut ? "shortcut" : "raw", tally.reached, tally.runs,
               tally.paths_to_reach / max_d(tally.reached, 1), change_percent(tally.length_m),
               change_percent(tally.gain), change_percent(tally.revealed));
    }
    return EXIT_DONE;
}
