#include "planner_d/mission.h"

#include "common/messages/scan.h"
#include "planner_d/verdict.h"

#include <stdarg.h>
#include <string.h>

void mission_init(struct mission *mission, const struct settings *settings,
                  const struct strategy *strategy, const struct publisher *out)
{
    mission->out = out;
    mission->context.settings = settings;
    mission->context.random = random_seeded(settings->run.seed, "planner");
    costmap_init(&mission->context.costmap, settings);
    mission->strategy = strategy;
    mission->strategy_state = xcalloc(1, strategy->state_size);
    mission->did_initial_spin = settings->lidar.fov_deg >= OMNIDIRECTIONAL_FOV_DEG;
    mission->now_ns = -1;
}

void mission_free(struct mission *mission)
{
    context_free(&mission->context);
    virtual_obstacles_free(&mission->obstacles);
    free(mission->strategy_state);
    free(mission->goal.targets.at);
    free(mission->goal.route.at);
    free(mission->monitor.path.at);
    for (size_t i = 0; i < COUNT_OF(mission->passages); i++) {
        free(mission->passages[i].positions.at);
        free(mission->passages[i].waits.at);
    }
    free(mission->unreached.at);
}

void mission_publish_route(struct mission *mission)
{
    route_monitor_start(&mission->monitor, &mission->context.costmap.virtual_obstacles,
                        mission->now_ns < 0 ? 0 : mission->now_ns, mission->out);
}

void mission_start_route(struct mission *mission)
{
    mission->plans++;
    progress_checker_add_route(&mission->progress, &mission->monitor.path);
    mission_publish_route(mission);
}

void mission_stop_robot(struct mission *mission)
{
    mission->monitor.path.count = 0;
    mission_publish_route(mission);
}

void mission_start_search(struct mission *mission)
{
    struct context *context = &mission->context;
    virtual_obstacles_apply(&mission->obstacles, &context->costmap, position(context->robot));
    dijkstra_start(&context->search, &context->costmap, position(context->robot));
}

/* A failure is counted for all of the goal's cells; it matters only for those that are still
 * unknown. */
void mission_finish_route(struct mission *mission)
{
    struct route_monitor *monitor = &mission->monitor;
    struct context *context = &mission->context;
    if (monitor->state == ROUTE_BLOCKED)
        virtual_obstacles_mark_blocked(
            &mission->obstacles, monitor->obstacle,
            route_monitor_point_ahead(monitor, context->costmap.min_clearance_m));
    if (monitor->state == ROUTE_STUCK)
        virtual_obstacles_mark_stuck(&mission->obstacles, monitor->obstacle,
                                     position(context->robot));
    bool attempted =
        mission->has_goal && (monitor->state == ROUTE_ARRIVED || monitor->state == ROUTE_BLOCKED);
    if (attempted && mission->goal.targets.count)
        progress_checker_reset(&mission->progress);
    for (size_t i = 0; attempted && i < mission->goal.targets.count; i++)
        context_add_failure(context, mission->goal.targets.at[i]);
    monitor->state = ROUTE_NONE;
    mission_start_search(mission);
}

void mission_set_phase(struct mission *mission, enum mission_phase phase)
{
    mission->phase = phase;
    mission->retries = 0;
    mission->obstacles.changed |= contact_guesses_reset(&mission->obstacles.contacts);
    mission->next_attempt_s = 0;
    mission->has_goal = mission->paused_for_zones = false;
    mission->monitor.state = ROUTE_NONE;
    progress_checker_reset(&mission->progress);
}

void mission_reopen(struct mission *mission)
{
    mission->outcome = NULL;
    mission->explored_all = false;
    *mission->reason = '\0';
    mission->unreached.count = 0;
    mission_set_phase(mission, MISSION_EXPLORING);
}

static void list_unreached(struct mission *mission)
{
    if (!mission->context.costmap.map.complete)
        return;
    mission_start_search(mission);
    verdict_list_unreached(mission, &mission->unreached);
}

void mission_end_exploring(struct mission *mission, const char *outcome, const char *reason,
                           bool return_home)
{
    if (mission->phase == MISSION_EXPLORING) {
        mission->outcome = outcome;
        snprintf(mission->reason, sizeof mission->reason, "%s", reason);
        mission->explored_all = strcmp(outcome, "complete") == 0 && !mission->visits_goals;
        if (return_home)
            list_unreached(mission);
    }
    mission_set_phase(mission, MISSION_RETURNING);
    if (!return_home)
        mission_finish(mission);
}

void mission_finish(struct mission *mission)
{
    mission_set_phase(mission, MISSION_DONE);
    mission_stop_robot(mission);
    list_unreached(mission);
    verdict_publish(&mission->unreached, mission->now_ns < 0 ? 0 : mission->now_ns, mission->out);
}

void mission_pause(struct mission *mission, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    vsnprintf(mission->pause_reason, sizeof mission->pause_reason, format, args);
    va_end(args);
    mission->paused = true;
    mission_stop_robot(mission);
    publish_event(mission->out, mission->now_ns, "warning", "paused: %s", mission->pause_reason);
}
