#include "tools/bench/trial.h"

#include "common/util/text.h"
#include "optimizer_d/optimizer.h"
#include "planner_d/planner.h"
#include "tools/bench/in_process.h"
#include "tools/bench/verdict.h"
#include "tools/lib/results/out_folder.h"
#include "tools/lib/results/summary.h"
#include "tools/sim/simulation.h"
#include "tools/sim/true_floor.h"

#include <string.h>

/* The time limit if the settings have none. It is several times what the slowest strategy needs. */
#define TIME_LIMIT_BASE_S 300.0
#define TIME_LIMIT_S_PER_M2 20.0

struct trial_state {
    const struct trial *trial;
    struct settings settings, stage_settings;
    struct simulation simulation;
    struct run_state run_state;
    struct in_process stages;
    struct map true_floor; /* only its log-odds, and only for an oracle */
};

bool trial_configure(struct trial *trial, const char *strategy, int64_t seed, struct error *error)
{
    char name[NAME_SIZE];
    snprintf(trial->strategy, sizeof trial->strategy, "%s", strategy);
    snprintf(name, sizeof name, "%s", strategy);
    char *dash = strrchr(name, '-');
    if (dash && is_one_of(dash, "-noopt|-oracle|-oracle_planner|-oracle_optimizer")) {
        trial->settings.optimizer.enabled &= strcmp(dash, "-noopt") != 0;
        trial->planner_knows_floor = is_one_of(dash, "-oracle|-oracle_planner");
        trial->optimizer_knows_floor = is_one_of(dash, "-oracle|-oracle_optimizer");
        *dash = '\0';
    }
    trial->settings.run.seed = seed;
    return settings_set(&trial->settings, "planner.strategy", name, error);
}

static void on_message(void *receiver, const struct message *message)
{
    struct trial_state *state = receiver;
    const struct trial *trial = state->trial;
    if (SIMULATION_INPUTS >> message->topic & 1)
        simulation_on_message(&state->simulation, message);
    if (message->topic != TOPIC_MAP || trial->keep || trial->map_left)
        run_state_update(&state->run_state, message, NULL);
    if (trial->observer.send)
        publish(&trial->observer, message);
    if (message->topic == TOPIC_TRUTH && trial->until > 0 &&
        message->truth.coverage >= trial->until)
        publish(&state->stages.slots[DAEMON_COUNT].out,
                &(struct message){TOPIC_CONTROL, message->stamp_ns, .control = {"stop"}});
}

static void record_exploration(const struct run_state *run_state, double *metrics)
{
    metrics[COVERAGE] = run_state->score.coverage;
    metrics[WRONG_CELLS] = run_state->score.wrong_cells;
    metrics[REACHABLE_M2] = run_state->score.reachable_m2;
    metrics[COLLISIONS] = (double)run_state->last_truth.collisions;
    metrics[HOME_ERROR_M] = summary_home_error_m(run_state);
    metrics[PLANS] = (double)run_state->plans;
    metrics[END_M] = run_state_distance_m(run_state);
    metrics[END_S] = run_state_duration_s(run_state);
    for (int i = 0; i < LEVEL_COUNT; i++) {
        const struct coverage_sample *reached =
            run_state_first_with_coverage(run_state, LEVEL_PERCENTS[i] / 100.0);
        metrics[LEVEL_M + i] = reached ? reached->distance_m : NAN;
        metrics[LEVEL_S + i] = reached ? reached->time_s : NAN;
    }
}

static void record_cpu_time(struct trial_state *state, double *metrics)
{
    struct in_process *stages = &state->stages;
    for (int stage = 0; stage < DAEMON_COUNT; stage++)
        metrics[CPU_PERCENT] +=
            100 * stages->slots[stage].cpu_s / max_d(metrics[END_S], LIDAR_SCAN_PERIOD_S);
    metrics[MAPPER_SCAN_MS] =
        1e3 * stages->slots[MAPPER_D].cpu_s / (double)state->run_state.truth.count;
    metrics[REPLAN_MEDIAN_MS] = 1e3 * in_process_quantile(&stages->replan_times_s, 0.5);
    metrics[REPLAN_P99_MS] = 1e3 * in_process_quantile(&stages->replan_times_s, 0.99);
}

static bool save_files(const struct trial_state *state, struct error *error)
{
    const struct trial *trial = state->trial;
    struct out_folder folder;
    char *path = xformat("%s/%s-%s-%lld", trial->keep, trial->world.name, trial->strategy,
                         (long long)trial->settings.run.seed);
    bool claimed = out_folder_open(&folder, path, true, error);
    bool ok = claimed && out_folder_save(&folder, &state->run_state, error);
    if (claimed)
        out_folder_close(&folder);
    free(path);
    return ok;
}

/* With a loaded map, the stages are not told the start. */
static void start_stages(struct trial_state *state)
{
    const struct loaded_map *map = state->trial->map;
    struct mapper_settings *mapper = &state->stage_settings.mapper;
    state->stage_settings = state->settings;
    if (map)
        mapper->origin_x_m = mapper->origin_y_m = mapper->origin_yaw_rad = 0;
    in_process_init(&state->stages, &state->stage_settings,
                    (struct publisher){on_message, state, "bench"});
    if (map) {
        resume_point_start(&state->run_state.resume, &map->records);
        in_process_load_map(&state->stages, map);
    }
}

/* Draws the world's plan in the cells of the robot's map, and gives it to the oracles. */
static void reveal_floor(struct trial_state *state, const struct floor_plan *plan)
{
    struct map *map = &state->true_floor;
    map->resolution_m = state->settings.mapper.resolution_m;
    for (int corner = 0; corner < 4; corner++) {
        struct cell c = {corner % 2 ? plan->box.x1 : 0, corner / 2 ? plan->box.y1 : 0};
        struct point p = point_from_frame(plan->origin, cell_centre(c, plan->resolution_m));
        map->box = box_union(map->box, box_around(cell_at(p, map->resolution_m), 1));
    }
    map->log_odds = xcalloc(box_cells(map->box), 1);
    FOR_EACH_CELL (c, map->box) {
        struct point p = point_in_frame(plan->origin, cell_centre(c, map->resolution_m));
        if (floor_plan_is_free(plan, cell_at(p, plan->resolution_m)))
            map->log_odds[box_index(map->box, c)] = -1;
    }
    if (state->trial->planner_knows_floor)
        planner_use_true_floor(state->stages.slots[PLANNER_D].core, map);
    if (state->trial->optimizer_knows_floor)
        optimizer_use_true_floor(state->stages.slots[OPTIMIZER_D].core, map);
}

static bool simulate(struct trial_state *state, struct world *world, struct run_record *record,
                     struct error *error)
{
    struct mission_settings *mission = &state->settings.mission;
    simulation_init(&state->simulation, world, &state->settings);
    if (mission->time_limit_s == 0)
        mission->time_limit_s =
            TIME_LIMIT_BASE_S +
            TIME_LIMIT_S_PER_M2 * true_floor_area_m2(&state->simulation.metrics.reachable);
    mission->start_paused = false;
    start_stages(state);
    if (state->trial->planner_knows_floor || state->trial->optimizer_knows_floor)
        reveal_floor(state, &world->plan);
    struct pipeline pipeline = in_process_pipeline(&state->stages);
    bool ok = simulation_run(&state->simulation, &pipeline, error) &&
              (!state->trial->keep || save_files(state, error));
    snprintf(record->outcome, sizeof record->outcome, "%s", state->run_state.outcome);
    record_exploration(&state->run_state, record->metrics);
    record_cpu_time(state, record->metrics);
    verdict_record(record, &state->run_state, &state->simulation);
    if (state->trial->map_left)
        loaded_map_from_run(state->trial->map_left, &state->run_state);
    in_process_free(&state->stages);
    map_free(&state->true_floor);
    run_state_free(&state->run_state);
    simulation_free(&state->simulation);
    return ok;
}

bool trial_run(const struct trial *trial, struct run_record *record, struct error *error)
{
    struct trial_state *state = xcalloc(1, sizeof *state);
    struct world world;
    state->trial = trial;
    state->settings = trial->settings;
    *record = (struct run_record){.metrics[SEED] = (double)trial->settings.run.seed};
    memcpy(record->world, trial->world.name, NAME_SIZE);
    memcpy(record->strategy, trial->strategy, NAME_SIZE);
    bool ok = world_list_load(&trial->world, &world, &state->settings, error) &&
              simulate(state, &world, record, error);
    world_free(&world);
    free(state);
    return ok;
}
