#include "planner_d/planner.h"

#include "common/messages/scan.h"
#include "planner_d/frontier/frontier.h"
#include "planner_d/progress_checker.h"
#include "planner_d/route_monitor.h"
#include "planner_d/search/route.h"
#include "planner_d/strategy/strategy.h"
#include "planner_d/virtual_obstacles.h"

#include <string.h>

/* The first scans set the map's orientation permanently, so the robot stands still for this long to
 * take several. */
#define INITIAL_WAIT_S 1.9

/* A robot that is this close to home does not need to drive there. */
#define HOME_TOLERANCE_M 0.1
/* If an obstacle covers the home position, a goal within this distance is accepted. */
#define NEAR_HOME_M 0.22
/* The base may stop this far short of such a goal. */
#define ARRIVAL_TOLERANCE_M 0.02
/* How long to wait for a blocked route home to open, and how often to search for one. */
#define HOME_TIMEOUT_S 10.0
#define HOME_RETRY_PERIOD_S 1.0
/* How many times the temporary obstacle marks may be cleared in each phase of the mission. */
enum { MAX_RETRIES = 3 };
/* A time that has not been set. */
enum { NEVER = -1 };

enum phase { EXPLORING, RETURNING, DONE };

struct planner {
    const struct publisher *out;
    struct context context;
    const struct strategy *strategy;
    void *strategy_state;
    struct goal goal;
    struct route_monitor monitor;
    struct progress_checker progress;
    struct virtual_obstacles obstacles;
    struct points unreachable; /* the frontiers that were left when exploration ended */
    enum phase phase;
    const char *outcome; /* NULL while exploring */
    char reason[256];
    bool paused, has_new_pose, did_initial_spin, has_goal;
    int retries;
    int64_t now_ns; /* the stamp of the latest pose, or NEVER */
    int64_t epoch;  /* of the latest pose; it rises when a loop closure moves the map */
    int64_t plans;  /* the number of routes planned so far */
    double home_blocked_since_s, next_home_attempt_s; /* in mission time */
};

static const struct strategy *find_strategy(const char *name)
{
    static const struct strategy *const all[] = {&PAPER_STRATEGY, &NEAREST_STRATEGY,
                                                 &EXPLORE_LITE_STRATEGY, &NBV_STRATEGY};
    for (size_t i = 0; i < COUNT_OF(all); i++)
        if (strcmp(name, all[i]->name) == 0)
            return all[i];
    return &FRONTIER_TOUR_STRATEGY;
}

static void *create(const struct settings *settings, const struct publisher *out)
{
    struct planner *planner = xcalloc(1, sizeof *planner);
    planner->out = out;
    planner->context.settings = settings;
    planner->context.random = random_seeded(settings->run.seed, "planner");
    costmap_init(&planner->context.costmap, settings);
    planner->strategy = find_strategy(settings->planner.strategy);
    planner->strategy_state = xcalloc(1, planner->strategy->state_size);
    planner->paused = settings->mission.start_paused;
    planner->did_initial_spin = settings->lidar.fov_deg >= OMNIDIRECTIONAL_FOV_DEG;
    planner->now_ns = NEVER;
    planner->home_blocked_since_s = NEVER;
    struct error error;
    virtual_obstacles_set_zones(&planner->obstacles, settings->mission.boundary,
                                settings->mission.keep_out, &error);
    return planner;
}

static void publish_route(struct planner *planner)
{
    route_monitor_start(&planner->monitor, &planner->context.costmap.virtual_obstacles,
                        planner->now_ns == NEVER ? 0 : planner->now_ns, planner->out);
}

static void stop_robot(struct planner *planner)
{
    planner->monitor.path.count = 0;
    publish_route(planner);
}

static void start_planned_route(struct planner *planner)
{
    planner->plans++;
    progress_checker_add_route(&planner->progress, &planner->monitor.path);
    publish_route(planner);
}

static void start_search(struct context *context)
{
    dijkstra_start(&context->search, &context->costmap, position(context->robot));
}

/* Records why exploration ended, unless it had already ended. Then returns home or stops. */
static void end_exploring(struct planner *planner, const char *outcome, const char *reason,
                          bool return_home)
{
    if (planner->phase == EXPLORING) {
        planner->outcome = outcome;
        snprintf(planner->reason, sizeof planner->reason, "%s", reason);
        if (planner->context.costmap.map.complete) {
            start_search(&planner->context);
            frontier_find_unreachable(&planner->context, &planner->unreachable);
        }
    }
    planner->phase = return_home ? RETURNING : DONE;
    planner->retries = 0;
    progress_checker_reset(&planner->progress);
    planner->has_goal = false;
    planner->monitor.state = ROUTE_NONE;
    if (!return_home)
        stop_robot(planner);
}

static void on_control(struct planner *planner, const struct control_message *control)
{
    const char *command = control->command, *reason = *control->reason ? control->reason : NULL;
    if (planner->phase == DONE)
        return;
    if (strcmp(command, "pause") == 0 || strcmp(command, "resume") == 0) {
        planner->paused = strcmp(command, "pause") == 0;
    } else if (strcmp(command, "home") == 0) {
        planner->paused = false;
        if (planner->phase == EXPLORING)
            end_exploring(planner, "stopped", reason ? reason : "sent home on request", true);
    } else if (strcmp(command, "stop") == 0) {
        planner->phase = EXPLORING; /* so that "stopped" replaces any earlier outcome */
        end_exploring(planner, "stopped", reason ? reason : "stopped on request", false);
    }
}

static void on_pose(struct planner *planner, const struct pose_message *pose, int64_t stamp_ns)
{
    struct context *context = &planner->context;
    context->robot = (struct pose){pose->x, pose->y, pose->yaw};
    if (planner->now_ns != NEVER && !planner->paused)
        context->time_s += max_d(seconds(stamp_ns - planner->now_ns), 0);
    /* Home is set only once, because loop closures never move the first pose. */
    if (planner->now_ns == NEVER)
        context->home = context->robot;
    if (pose->epoch != planner->epoch && planner->monitor.state == ROUTE_ACTIVE)
        planner->monitor.state = ROUTE_INVALID;
    planner->epoch = pose->epoch;
    planner->now_ns = stamp_ns;
    planner->has_new_pose = true;
}

static void on_message(void *core, const struct message *message)
{
    struct planner *planner = core;
    struct error error;
    if (message->topic == TOPIC_MAP) {
        costmap_apply(&planner->context.costmap, message, planner->out);
        context_resize_to_map(&planner->context);
    } else if (message->topic == TOPIC_POSE) {
        on_pose(planner, &message->pose, message->stamp_ns);
    } else if (message->topic == TOPIC_CONTROL) {
        on_control(planner, &message->control);
    } else if (message->topic != TOPIC_ZONES) {
        route_monitor_on_message(&planner->monitor, message);
    } else if (!virtual_obstacles_set_zones(&planner->obstacles, message->zones.boundary,
                                            message->zones.keep_out, &error)) {
        publish_event(planner->out, message->stamp_ns, "warning", "the new zones were rejected: %s",
                      error.text);
    }
}

/* Records the result of the last route, and prepares the costmap and the search for the next plan.
 * A failure is counted for all of the goal's cells; it matters only for those that are still
 * unknown. */
static void finish_route(struct planner *planner)
{
    struct route_monitor *monitor = &planner->monitor;
    struct context *context = &planner->context;
    if (monitor->state == ROUTE_BLOCKED)
        virtual_obstacles_mark_blocked(
            &planner->obstacles, monitor->obstacle,
            route_monitor_point_ahead(monitor, context->costmap.min_clearance_m));
    if (monitor->state == ROUTE_STUCK)
        virtual_obstacles_mark_stuck(&planner->obstacles, monitor->obstacle,
                                     position(context->robot));
    bool attempted =
        planner->has_goal && (monitor->state == ROUTE_ARRIVED || monitor->state == ROUTE_BLOCKED);
    if (attempted && planner->goal.targets.count)
        progress_checker_reset(&planner->progress);
    for (size_t i = 0; attempted && i < planner->goal.targets.count; i++)
        context_add_failure(context, planner->goal.targets.at[i]);
    monitor->state = ROUTE_NONE;
    virtual_obstacles_apply(&planner->obstacles, &context->costmap, position(context->robot));
    start_search(context);
}

/* With a narrow field of view, the robot must first rotate once in place to see the free space
 * around it. The rotation is made in three steps, so that its direction is unambiguous. */
static void start_initial_spin(struct planner *planner)
{
    enum { STEPS = 3 };
    struct pose view = planner->context.robot;
    planner->monitor.path.count = 0;
    for (int i = 0; i <= STEPS; i++, view.yaw += PI * 2 / STEPS)
        LIST_ADD(&planner->monitor.path, view);
    planner->did_initial_spin = planner->monitor.fixed = true;
    publish_route(planner);
}

/* Relaxes one constraint, so that planning can be tried again. Returns false if none is left. A
 * noisy wall can make a door look narrower than it is, and what blocked the robot may have been a
 * person passing by. */
static bool relax_constraints(struct planner *planner)
{
    if (costmap_allow_tight(&planner->context.costmap))
        return true;
    if (planner->retries >= MAX_RETRIES || !virtual_obstacles_clear_temporary(&planner->obstacles))
        return false;
    planner->retries++;
    return true;
}

static void abandon_goal(struct planner *planner)
{
    publish_event(planner->out, planner->now_ns, "warning",
                  "the robot is making no progress; abandoning its current frontier");
    for (size_t i = 0; i < planner->goal.targets.count; i++)
        context_blacklist(&planner->context, planner->goal.targets.at[i]);
    progress_checker_reset(&planner->progress);
    planner->monitor.state = ROUTE_INVALID;
}

static void explore(struct planner *planner)
{
    struct context *context = &planner->context;
    const struct strategy *strategy = planner->strategy;
    progress_checker_note_map(&planner->progress, context);
    if (progress_checker_is_stalled(&planner->progress, context))
        abandon_goal(planner);
    bool replan = planner->has_goal && strategy->should_replan &&
                  strategy->should_replan(planner->strategy_state, context, &planner->goal);
    if (planner->monitor.state == ROUTE_ACTIVE && !replan)
        return;
    finish_route(planner);
    if (!planner->did_initial_spin) {
        start_initial_spin(planner);
        return;
    }
    planner->goal.route.count = 0;
    planner->goal.fixed = false;
    const char *end_reason = strategy->choose(planner->strategy_state, context, &planner->goal);
    planner->has_goal = !end_reason;
    planner->monitor.fixed = planner->goal.fixed;
    planner->goal.chosen_s = context->time_s;
    planner->monitor.path.count = 0;
    for (size_t i = 0; i < planner->goal.route.count; i++)
        LIST_ADD(&planner->monitor.path, planner->goal.route.at[i]);
    if (!end_reason)
        start_planned_route(planner);
    else if (!relax_constraints(planner))
        end_exploring(planner, "complete", end_reason, context->settings->mission.return_home);
}

/* Plans a route to home or, if home is not passable, to the nearest reachable cell close to it. */
static bool plan_home(struct planner *planner)
{
    struct context *context = &planner->context;
    double resolution_m = context->costmap.map.resolution_m, best_m = NEAR_HOME_M;
    struct point home = position(context->home);
    struct pose goal = context->home;
    if (costmap_passable(&context->costmap, cell_at(home, resolution_m)))
        return route_plan(context, goal, &planner->monitor.path);
    struct box near =
        box_around(cell_at(home, resolution_m), (int)(NEAR_HOME_M / resolution_m) + 1);
    FOR_EACH_CELL (c, near) {
        struct point p = cell_centre(c, resolution_m);
        if (distance(p, home) < best_m && costmap_passable(&context->costmap, c) &&
            dijkstra_expand_to(&context->search, c)) {
            best_m = distance(p, home);
            goal = (struct pose){p.x, p.y, goal.yaw};
        }
    }
    return best_m < NEAR_HOME_M && route_plan(context, goal, &planner->monitor.path);
}

static void give_up_on_home(struct planner *planner)
{
    char before[sizeof planner->reason];
    memcpy(before, planner->reason, sizeof before);
    snprintf(planner->reason, sizeof planner->reason, "%.200s, but the way home is blocked",
             before);
    planner->outcome = "fault";
    planner->phase = DONE;
    stop_robot(planner);
}

static void wait_for_route_home(struct planner *planner)
{
    double time_s = planner->context.time_s;
    planner->next_home_attempt_s = time_s + HOME_RETRY_PERIOD_S;
    if (planner->home_blocked_since_s == NEVER) {
        planner->home_blocked_since_s = time_s;
        stop_robot(planner);
    }
    if (!relax_constraints(planner) && time_s - planner->home_blocked_since_s >= HOME_TIMEOUT_S)
        give_up_on_home(planner);
}

static void go_home(struct planner *planner)
{
    struct context *context = &planner->context;
    enum route_state state = planner->monitor.state;
    if (progress_checker_is_stalled(&planner->progress, context)) {
        give_up_on_home(planner);
        return;
    }
    if (state == ROUTE_ACTIVE || context->time_s < planner->next_home_attempt_s)
        return;
    double home_distance_m = distance(position(context->robot), position(context->home));
    bool route_ended = state == ROUTE_ARRIVED || state == ROUTE_BLOCKED;
    double tolerance_m = route_ended ? NEAR_HOME_M + ARRIVAL_TOLERANCE_M : HOME_TOLERANCE_M;
    if (home_distance_m < tolerance_m || context->settings->mission.dry_run) {
        planner->phase = DONE;
        stop_robot(planner);
        return;
    }
    finish_route(planner);
    if (plan_home(planner)) {
        planner->home_blocked_since_s = NEVER;
        start_planned_route(planner);
    } else {
        wait_for_route_home(planner);
    }
}

static void publish_mission(const struct planner *planner)
{
    static const char *const states[] = {"exploring", "returning", "done"};
    const struct context *context = &planner->context;
    size_t count = planner->unreachable.count;
    double *columns = xcalloc(2 * count, sizeof *columns);
    for (size_t i = 0; i < count; i++) {
        columns[i] = planner->unreachable.at[i].x;
        columns[count + i] = planner->unreachable.at[i].y;
    }
    struct mission_message mission = {
        .state = planner->paused && planner->phase != DONE ? "paused" : states[planner->phase],
        .outcome = planner->outcome,
        .reason = planner->reason,
        .plans = planner->plans,
        .elapsed_s = context->time_s,
        .home_x = context->home.x,
        .home_y = context->home.y,
        .unreachable_x = {columns, count},
        .unreachable_y = {columns + count, count},
        .boundary = planner->obstacles.boundary,
        .keep_out = planner->obstacles.keep_out};
    publish(planner->out, &(struct message){TOPIC_MISSION, planner->now_ns, .mission = mission});
    free(columns);
}

static void run_mission(struct planner *planner)
{
    struct context *context = &planner->context;
    const struct mission_settings *mission = &context->settings->mission;
    virtual_obstacles_apply(&planner->obstacles, &context->costmap, position(context->robot));
    route_monitor_check(&planner->monitor, context, planner->now_ns);
    if (planner->phase == EXPLORING && mission->time_limit_s > 0 &&
        context->time_s >= mission->time_limit_s)
        end_exploring(planner, "time_limit", "the time limit was reached", mission->return_home);
    if (planner->phase == EXPLORING && context->time_s >= INITIAL_WAIT_S)
        explore(planner);
    if (planner->phase == RETURNING)
        go_home(planner);
}

/* Runs one planning cycle for each new pose. */
static void update(void *core)
{
    struct planner *planner = core;
    if (!planner->has_new_pose)
        return;
    planner->has_new_pose = false;
    if (!planner->paused && planner->context.costmap.map.complete)
        run_mission(planner);
    publish_mission(planner);
}

/* Resumes the mission after a restart. `earlier` is the last `mission` message that this stage
 * published. A pause and the zones arrive afterwards through on_message. */
static void restore(void *core, const struct message *earlier)
{
    static const char *const outcomes[] = {"complete", "time_limit", "stopped", "fault"};
    struct planner *planner = core;
    const struct mission_message *mission = &earlier->mission;
    if (earlier->topic != TOPIC_MISSION)
        return;
    for (size_t i = 0; i < COUNT_OF(outcomes); i++)
        if (strcmp(mission->outcome, outcomes[i]) == 0)
            planner->outcome = outcomes[i];
    if (planner->outcome)
        planner->phase = strcmp(mission->state, "done") == 0 ? DONE : RETURNING;
    snprintf(planner->reason, sizeof planner->reason, "%s", mission->reason);
    planner->paused = strcmp(mission->state, "paused") == 0;
    planner->plans = mission->plans;
    planner->now_ns = earlier->stamp_ns;
    planner->context.time_s = mission->elapsed_s;
    planner->context.home = (struct pose){mission->home_x, mission->home_y,
                                          planner->context.settings->mapper.origin_yaw_rad};
    for (size_t i = 0; i < mission->unreachable_x.count; i++)
        LIST_ADD(&planner->unreachable,
                 (struct point){mission->unreachable_x.at[i], mission->unreachable_y.at[i]});
}

static void destroy(void *core)
{
    struct planner *planner = core;
    context_free(&planner->context);
    free(planner->strategy_state);
    free(planner->goal.targets.at);
    free(planner->goal.route.at);
    free(planner->monitor.path.at);
    free(planner->obstacles.marks.at);
    free(planner->unreachable.at);
    free(planner);
}

const struct stage PLANNER_STAGE = {
    .name = "planner_d",
    .purpose = "Runs the mission: chooses each goal, plans a route to it, and goes home.",
    .sections = "mission|planner",
    .inputs = PLANNER_INPUTS,
    .create = create,
    .restore = restore,
    .on_message = on_message,
    .update = update,
    .destroy = destroy,
};
