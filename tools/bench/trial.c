#include "tools/bench/trial.h"

#include "tools/bench/in_process.h"
#include "tools/lib/results/out_folder.h"
#include "tools/lib/results/summary.h"
#include "tools/sim/simulation.h"

#include <string.h>

/* Unless the settings have a limit: several times what the slowest strategy needs. */
#define LIMIT_S 300.0
#define LIMIT_S_PER_M2 20.0

struct session {
    const struct trial *trial;
    struct settings settings;
    struct simulation simulation;
    struct run_state run_state;
    struct rig rig;
};

bool trial_choose(struct trial *trial, const char *strategy, int64_t seed, struct error *error)
{
    char name[NAME_SIZE];
    snprintf(trial->strategy, sizeof trial->strategy, "%s", strategy);
    snprintf(name, sizeof name, "%s", strategy);
    char *dash = strrchr(name, '-');
    if (dash && strcmp(dash, "-noopt") == 0) {
        *dash = '\0';
        trial->settings.optimizer.enabled = false;
    }
    trial->settings.run.seed = seed;
    return settings_set(&trial->settings, "planner.strategy", name, error);
}

static void hear(void *receiver, const struct message *message)
{
    struct session *session = receiver;
    const struct trial *trial = session->trial;
    if (SIMULATION_INPUTS >> message->topic & 1)
        simulation_hear(&session->simulation, message);
    if (message->topic != TOPIC_MAP || trial->keep)
        run_state_take(&session->run_state, message, NULL);
    if (trial->observer.send)
        publish(&trial->observer, message);
    if (message->topic == TOPIC_TRUTH && trial->until > 0 &&
        message->truth.coverage >= trial->until)
        publish(&session->rig.seats[DAEMON_COUNT].out,
                &(struct message){TOPIC_CONTROL, message->stamp_ns, .control = {"stop"}});
}

static void note_exploration(const struct run_state *run_state, double *figures)
{
    figures[COVERAGE] = run_state->score.coverage;
    figures[WRONG_CELLS] = run_state->score.wrong_cells;
    figures[REACHABLE_M2] = run_state->score.reachable_m2;
    figures[COLLISIONS] = (double)run_state->last_truth.collisions;
    figures[HOME_ERROR_M] = summary_home_error_m(run_state);
    figures[PLANS] = (double)run_state->plans;
    figures[END_M] = run_state_distance_m(run_state);
    figures[END_S] = run_state_duration_s(run_state);
    for (int i = 0; i < LEVEL_COUNT; i++) {
        const struct milestone *reached = run_state_reached(run_state, LEVEL_PERCENTS[i] / 100.0);
        figures[LEVEL_M + i] = reached ? reached->distance_m : NAN;
        figures[LEVEL_S + i] = reached ? reached->time_s : NAN;
    }
}

static void note_cost(struct session *session, double *figures)
{
    struct rig *rig = &session->rig;
    for (int stage = 0; stage < DAEMON_COUNT; stage++)
        figures[CPU_PERCENT] +=
            100 * rig->seats[stage].busy_s / max_d(figures[END_S], LIDAR_TURN_S);
    figures[MAPPER_SCAN_MS] =
        1e3 * rig->seats[MAPPER_D].busy_s / (double)session->run_state.truth.count;
    figures[REPLAN_MEDIAN_MS] = 1e3 * durations_quantile(&rig->replans_s, 0.5);
    figures[REPLAN_P99_MS] = 1e3 * durations_quantile(&rig->replans_s, 0.99);
}

static bool keep_files(const struct session *session, struct error *error)
{
    const struct trial *trial = session->trial;
    struct out_folder folder;
    char *path = xformat("%s/%s-%s-%lld", trial->keep, trial->arena.name, trial->strategy,
                         (long long)trial->settings.run.seed);
    bool claimed = out_folder_claim(&folder, path, true, error);
    bool ok = claimed && out_folder_save(&folder, &session->run_state, error);
    if (claimed)
        out_folder_release(&folder);
    free(path);
    return ok;
}

static double floor_m2(const struct floor_plan *plan)
{
    double cells = 0;
    for (size_t i = 0, count = box_cells(plan->box); i < count; i++)
        cells += plan->is_free[i];
    return cells * square(plan->resolution_m);
}

static bool run_session(struct session *session, struct world *world, struct run_record *record,
                        struct error *error)
{
    struct mission_settings *mission = &session->settings.mission;
    simulation_init(&session->simulation, world, &session->settings);
    if (mission->time_limit_s == 0)
        mission->time_limit_s =
            LIMIT_S + LIMIT_S_PER_M2 * floor_m2(&session->simulation.judge.reachable);
    mission->start_paused = false;
    rig_init(&session->rig, &session->settings, (struct publisher){hear, session, "bench"});
    struct pipeline pipeline = rig_pipeline(&session->rig);
    bool ok = simulation_run(&session->simulation, &pipeline, error) &&
              (!session->trial->keep || keep_files(session, error));
    snprintf(record->outcome, sizeof record->outcome, "%s", session->run_state.outcome);
    note_exploration(&session->run_state, record->figures);
    note_cost(session, record->figures);
    rig_free(&session->rig);
    run_state_free(&session->run_state);
    simulation_free(&session->simulation);
    return ok;
}

bool trial_run(const struct trial *trial, struct run_record *record, struct error *error)
{
    struct session *session = xcalloc(1, sizeof *session);
    struct world world;
    session->trial = trial;
    session->settings = trial->settings;
    *record = (struct run_record){.figures[SEED] = (double)trial->settings.run.seed};
    memcpy(record->world, trial->arena.name, NAME_SIZE);
    memcpy(record->strategy, trial->strategy, NAME_SIZE);
    bool ok = arena_load(&trial->arena, &world, &session->settings, error) &&
              run_session(session, &world, record, error);
    world_free(&world);
    free(session);
    return ok;
}
