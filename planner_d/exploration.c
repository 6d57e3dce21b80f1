#include "planner_d/exploration.h"

#include "planner_d/frontier/frontier.h"
#include "planner_d/frontier/small_frontiers.h"
#include "planner_d/unblock.h"

/* On the way home, the search for new frontiers covers this much of the nearest floor. */
#define LOOKOUT_AREA_M2 60.0
/* A frontier that keeps changing, as at a dark surface, is given up with this much around it. */
#define ABANDONED_RADIUS_M 0.5
/* Each rebuild of the map can leave new frontiers, so the resumptions need a limit. */
enum { MAX_RESUMPTIONS = 20 };

/* With a narrow field of view, the robot must first rotate once in place to see the free space
 * around it. The rotation is made in three steps, so that its direction is unambiguous. */
void exploration_start_initial_spin(struct mission *mission)
{
    enum { STEPS = 3 };
    struct pose view = mission->context.robot;
    mission->monitor.path.count = 0;
    for (int i = 0; i <= STEPS; i++, view.yaw += PI * 2 / STEPS)
        LIST_ADD(&mission->monitor.path, view);
    mission->did_initial_spin = mission->monitor.fixed = true;
    mission_publish_route(mission);
}

static void abandon_goal(struct mission *mission)
{
    publish_event(mission->out, mission->now_ns, "warning",
                  "the robot is making no progress; abandoning its current frontier");
    int radius = (int)(ABANDONED_RADIUS_M / mission->context.costmap.map.resolution_m);
    for (size_t i = 0; i < mission->goal.targets.count; i++) {
        struct box around = box_around(mission->goal.targets.at[i], radius);
        FOR_EACH_CELL (c, around)
            context_blacklist(&mission->context, c);
    }
    progress_checker_reset(&mission->progress);
    mission->monitor.state = ROUTE_INVALID;
}

static bool can_approach(struct context *context, struct cell target)
{
    struct box around = box_around(target, FRONTIER_MAX_IMPASSABLE_CELLS + 1);
    FOR_EACH_CELL (c, around)
        if (costmap_passable(&context->costmap, c) && dijkstra_expand_to(&context->search, c))
            return true;
    return false;
}

/* A dark surface can show as the robot comes near, and fade as it leaves. The frontier there, or
 * the way to it, then closes and opens in turn, and the robot never arrives to count a failure. */
static bool has_lost_goal(struct mission *mission)
{
    struct context *context = &mission->context;
    const struct cells *targets = &mission->goal.targets;
    bool route_has_closed = mission->monitor.state == ROUTE_INVALID;
    if (route_has_closed)
        mission_start_search(mission);
    for (size_t i = 0; i < targets->count; i++)
        if (frontier_is_open(context, targets->at[i]) &&
            (!route_has_closed || can_approach(context, targets->at[i])))
            return false;
    return targets->count > 0;
}

static double path_cost_to(const struct context *context, const struct unreached_place *place)
{
    return dijkstra_path_cost_m(&context->search, place->crossing.before);
}

/* Tries the barriers in front of the frontiers that are left, the nearest first. It uses the
 * search that admit_ignored_frontiers has just run. */
static bool unblock_a_frontier(struct mission *mission)
{
    struct context *context = &mission->context;
    struct unreached_places places = {0};
    struct reachability reachability = unblock_reachability(mission);
    unreached_find(context, &reachability, &places);
    free(reachability.cells);
    bool acted = false;
    while (!acted) {
        struct unreached_place *nearest = NULL;
        for (struct unreached_place *p = places.at; places.at && p < places.at + places.count; p++)
            if (p->is_frontier && p->is_significant && p->barrier <= BARRIER_MOVABLE &&
                (!nearest || path_cost_to(context, p) < path_cost_to(context, nearest)))
                nearest = p;
        if (!nearest)
            break;
        nearest->is_significant = false;
        acted = unblock_crossing(mission, nearest->barrier, &nearest->crossing);
    }
    free(places.at);
    return acted;
}

/* Small frontiers far from the robot are ignored while it explores. Before it calls the map
 * complete, it visits those that may hide floor. Each counts as one failure, so this cannot repeat
 * for ever. */
static bool admit_ignored_frontiers(struct mission *mission)
{
    struct context *context = &mission->context;
    struct cells open = {0};
    mission_start_search(mission);
    dijkstra_expand(&context->search, SIZE_MAX);
    unreached_find_open(context, &open);
    small_frontiers_admit(context, &open);
    for (size_t i = 0; i < open.count; i++)
        context_add_failure(context, open.at[i]);
    free(open.at);
    return open.count > 0;
}

static bool find_more_to_do(struct mission *mission)
{
    mission->has_new_door = false;
    return unblock_relax(mission) ||
           (mission->strategy->is_exhaustive &&
            (admit_ignored_frontiers(mission) || unblock_a_frontier(mission)));
}

static void choose_goal(struct mission *mission)
{
    struct context *context = &mission->context;
    struct goal *goal = &mission->goal;
    goal->route.count = 0;
    goal->fixed = false;
    const char *end_reason = mission->strategy->choose(mission->strategy_state, context, goal);
    mission->has_goal = !end_reason;
    mission->monitor.fixed = goal->fixed;
    goal->chosen_s = context->time_s;
    mission->monitor.path.count = 0;
    for (size_t i = 0; i < goal->route.count; i++)
        LIST_ADD(&mission->monitor.path, goal->route.at[i]);
    if (!end_reason)
        mission_start_route(mission);
    else if (!find_more_to_do(mission))
        mission_end_exploring(mission, "complete", end_reason,
                              context->settings->mission.return_home);
}

void exploration_update(struct mission *mission)
{
    struct context *context = &mission->context;
    const struct strategy *strategy = mission->strategy;
    progress_checker_note_map(&mission->progress, context);
    if (progress_checker_is_stalled(&mission->progress, context))
        abandon_goal(mission);
    bool replan = mission->has_goal && strategy->should_replan &&
                  strategy->should_replan(mission->strategy_state, context, &mission->goal);
    if ((mission->monitor.state == ROUTE_ACTIVE && !replan) ||
        context->time_s < mission->next_attempt_s)
        return;
    unblock_restore_caution(mission);
    if (mission->has_goal && strategy->is_exhaustive && has_lost_goal(mission) &&
        progress_checker_note_lost_goal(&mission->progress, context, &mission->goal.targets))
        abandon_goal(mission);
    mission_finish_route(mission);
    if (mission->did_initial_spin)
        choose_goal(mission);
    else
        exploration_start_initial_spin(mission);
}

bool exploration_resume(struct mission *mission, bool everywhere)
{
    struct context *context = &mission->context;
    if (!mission->explored_all || mission->stays_on_way_home || !mission->strategy->is_exhaustive ||
        mission->resumptions >= MAX_RESUMPTIONS)
        return false;
    double near_cells = LOOKOUT_AREA_M2 / square(context->costmap.map.resolution_m);
    struct cells open = {0};
    mission_start_search(mission);
    dijkstra_expand(&context->search, everywhere ? SIZE_MAX : (size_t)near_cells);
    unreached_find_open(context, &open);
    if (open.count) {
        struct point p = cell_centre(open.at[0], context->costmap.map.resolution_m);
        publish_event(mission->out, mission->now_ns, "info",
                      "a frontier near (%.1f, %.1f) has come into reach; exploring again", p.x,
                      p.y);
    } else if (mission->has_new_door) {
        publish_event(mission->out, mission->now_ns, "info",
                      "the lidar has seen a door open; exploring again");
    }
    if (open.count || mission->has_new_door) {
        mission->resumptions++;
        mission_reopen(mission);
    }
    free(open.at);
    return mission->phase == MISSION_EXPLORING;
}
