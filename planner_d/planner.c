#include "planner_d/planner.h"

#include "common/messages/scan.h"
#include "planner_d/frontier/frontier.h"
#include "planner_d/progress_checker.h"
#include "planner_d/route_monitor.h"
#include "planner_d/search/route.h"
#include "planner_d/strategy/strategy.h"
#include "planner_d/virtual_obstacles.h"

#include <string.h>

/* The first scans fix the map's heading for good, so several are taken standing still. */
#define SETTLE_S 1.9

#define HOME_M 0.1
/* If something stands on home itself, this close will do. */
#define NEAR_HOME_M 0.22
/* How long to wait for a shut way home to open; it is looked for once a second. */
#define HOME_TIMEOUT_S 10.0
enum { MAX_RETRIES = 3, NEVER = -1 };

enum phase { EXPLORING, RETURNING, DONE };

struct planner {
    const struct publisher *out;
    struct situation situation;
    const struct strategy *strategy;
    void *memory;
    struct goal goal;
    struct trip trip;
    struct headway headway;
    struct fences fences;
    struct points unreachable;
    enum phase phase;
    const char *outcome;
    char reason[256];
    bool paused, fresh_pose, looked_around, has_goal;
    int retries;
    int64_t now_ns, epoch, plans;
    double shut_in_since_s, next_try_s;
};

static const struct strategy *strategy_named(const char *name)
{
    static const struct strategy *const all[] = {&PAPER_STRATEGY, &NEAREST_STRATEGY,
                                                 &EXPLORE_LITE_STRATEGY, &NBV_STRATEGY};
    for (size_t i = 0; i < COUNT_OF(all); i++)
        if (strcmp(name, all[i]->name) == 0)
            return all[i];
    return &DEFAULT_STRATEGY;
}

static void *create(const struct settings *settings, const struct publisher *out)
{
    struct planner *planner = xcalloc(1, sizeof *planner);
    planner->out = out;
    planner->situation.settings = settings;
    planner->situation.random = random_seeded(settings->run.seed, "planner");
    costmap_init(&planner->situation.costmap, settings);
    planner->strategy = strategy_named(settings->planner.strategy);
    planner->memory = xcalloc(1, planner->strategy->memory_size);
    planner->paused = settings->mission.start_paused;
    planner->looked_around = settings->lidar.fov_deg >= ALL_ROUND_FOV_DEG;
    planner->now_ns = NEVER;
    planner->shut_in_since_s = NEVER;
    struct error error;
    fences_set_zones(&planner->fences, settings->mission.boundary, settings->mission.keep_out,
                     &error);
    return planner;
}

static void start_trip(struct planner *planner)
{
    trip_start(&planner->trip, &planner->situation.costmap.fences,
               planner->now_ns == NEVER ? 0 : planner->now_ns, planner->out);
}

static void halt(struct planner *planner)
{
    planner->trip.path.count = 0;
    start_trip(planner);
}

static void set_off(struct planner *planner)
{
    planner->plans++;
    headway_expect(&planner->headway, &planner->trip.path);
    start_trip(planner);
}

static void start_search(struct situation *situation)
{
    wavefront_start(&situation->wave, &situation->costmap, position(situation->robot));
}

static void end_exploring(struct planner *planner, const char *outcome, const char *reason,
                          bool go_home)
{
    if (planner->phase == EXPLORING) {
        planner->outcome = outcome;
        snprintf(planner->reason, sizeof planner->reason, "%s", reason);
        if (planner->situation.costmap.map.complete) {
            start_search(&planner->situation);
            frontier_unreachable(&planner->situation, &planner->unreachable);
        }
    }
    planner->phase = go_home ? RETURNING : DONE;
    planner->retries = 0;
    headway_restart(&planner->headway);
    planner->has_goal = false;
    planner->trip.state = TRIP_NONE;
    if (!go_home)
        halt(planner);
}

static void take_control(struct planner *planner, const struct control_message *control)
{
    const char *command = control->command, *why = *control->reason ? control->reason : NULL;
    if (planner->phase == DONE)
        return;
    if (strcmp(command, "pause") == 0 || strcmp(command, "resume") == 0) {
        planner->paused = strcmp(command, "pause") == 0;
    } else if (strcmp(command, "home") == 0) {
        planner->paused = false;
        if (planner->phase == EXPLORING)
            end_exploring(planner, "stopped", why ? why : "sent home on request", true);
    } else if (strcmp(command, "stop") == 0) {
        planner->phase = EXPLORING;
        end_exploring(planner, "stopped", why ? why : "stopped on request", false);
    }
}

static void take_pose(struct planner *planner, const struct pose_message *pose, int64_t stamp_ns)
{
    struct situation *situation = &planner->situation;
    situation->robot = (struct pose){pose->x, pose->y, pose->yaw};
    if (planner->now_ns != NEVER && !planner->paused)
        situation->time_s += max_d(seconds(stamp_ns - planner->now_ns), 0);
    if (planner->now_ns == NEVER) /* the mapper holds the start fixed, through every closure */
        situation->home = situation->robot;
    if (pose->epoch != planner->epoch && planner->trip.state == TRIP_UNDER_WAY)
        planner->trip.state = TRIP_VOID;
    planner->epoch = pose->epoch;
    planner->now_ns = stamp_ns;
    planner->fresh_pose = true;
}

static void on_message(void *core, const struct message *message)
{
    struct planner *planner = core;
    struct error error;
    if (message->topic == TOPIC_MAP) {
        costmap_apply(&planner->situation.costmap, message, planner->out);
        situation_follow_map(&planner->situation);
    } else if (message->topic == TOPIC_POSE) {
        take_pose(planner, &message->pose, message->stamp_ns);
    } else if (message->topic == TOPIC_CONTROL) {
        take_control(planner, &message->control);
    } else if (message->topic != TOPIC_ZONES) {
        trip_take(&planner->trip, message);
    } else if (!fences_set_zones(&planner->fences, message->zones.boundary, message->zones.keep_out,
                                 &error)) {
        publish_event(planner->out, message->stamp_ns, "warning", "zones refused: %s", error.text);
    }
}

static void learn_from_trip(struct planner *planner)
{
    struct trip *trip = &planner->trip;
    struct situation *situation = &planner->situation;
    if (trip->state == TRIP_BLOCKED)
        fences_add_block(&planner->fences, trip->obstacle,
                         trip_ahead(trip, situation->costmap.least_m));
    if (trip->state == TRIP_STUCK)
        fences_add_lasting(&planner->fences, trip->obstacle, position(situation->robot));
    bool tried = planner->has_goal && (trip->state == TRIP_ARRIVED || trip->state == TRIP_BLOCKED);
    if (tried && planner->goal.targets.count)
        headway_restart(&planner->headway);
    for (size_t i = 0; tried && i < planner->goal.targets.count; i++)
        situation_strike(situation, planner->goal.targets.at[i]);
    trip->state = TRIP_NONE;
    fences_apply(&planner->fences, &situation->costmap, position(situation->robot));
    start_search(situation);
}

/* A narrow sensor has to turn once before anything round the robot is known to be free. */
static void look_around(struct planner *planner)
{
    struct pose view = planner->situation.robot;
    planner->trip.path.count = 0;
    for (int i = 0; i < 4; i++, view.yaw += PI * 2 / 3)
        LIST_ADD(&planner->trip.path, view);
    planner->looked_around = planner->trip.fixed = true;
    start_trip(planner);
}

/* A noisy wall can make a door look narrower than it is, and what blocked the robot may have been
 * someone passing by. */
static bool try_blocked_ways_again(struct planner *planner)
{
    return costmap_allow_tight(&planner->situation.costmap) ||
           (planner->retries < MAX_RETRIES && fences_lift_blocks(&planner->fences) &&
            ++planner->retries);
}

static void abandon_goal(struct planner *planner)
{
    publish_event(planner->out, planner->now_ns, "warning",
                  "the robot makes no headway; giving up the frontier that it was heading for");
    for (size_t i = 0; i < planner->goal.targets.count; i++)
        situation_give_up(&planner->situation, planner->goal.targets.at[i]);
    headway_restart(&planner->headway);
    planner->trip.state = TRIP_VOID;
}

static void explore(struct planner *planner)
{
    struct situation *situation = &planner->situation;
    const struct strategy *strategy = planner->strategy;
    headway_note_news(&planner->headway, situation);
    if (headway_overdue(&planner->headway, situation))
        abandon_goal(planner);
    bool spent = planner->has_goal && strategy->is_spent &&
                 strategy->is_spent(planner->memory, situation, &planner->goal);
    if (planner->trip.state == TRIP_UNDER_WAY && !spent)
        return;
    learn_from_trip(planner);
    if (!planner->looked_around) {
        look_around(planner);
        return;
    }
    planner->goal.route.count = 0;
    planner->goal.fixed = false;
    const char *over = strategy->choose(planner->memory, situation, &planner->goal);
    planner->has_goal = !over;
    planner->trip.fixed = planner->goal.fixed;
    planner->goal.chosen_s = situation->time_s;
    planner->trip.path.count = 0;
    for (size_t i = 0; i < planner->goal.route.count; i++)
        LIST_ADD(&planner->trip.path, planner->goal.route.at[i]);
    if (!over)
        set_off(planner);
    else if (!try_blocked_ways_again(planner))
        end_exploring(planner, "complete", over, situation->settings->mission.return_home);
}

static bool plan_home(struct planner *planner)
{
    struct situation *situation = &planner->situation;
    double resolution_m = situation->costmap.map.resolution_m, best_m = NEAR_HOME_M;
    struct point home = position(situation->home);
    struct pose goal = situation->home;
    if (costmap_passable(&situation->costmap, cell_at(home, resolution_m)))
        return route_plan(situation, goal, &planner->trip.path);
    struct box near =
        box_around(cell_at(home, resolution_m), (int)(NEAR_HOME_M / resolution_m) + 1);
    FOR_EACH_CELL (c, near) {
        struct point p = cell_centre(c, resolution_m);
        if (distance(p, home) < best_m && costmap_passable(&situation->costmap, c) &&
            wavefront_reach(&situation->wave, c)) {
            best_m = distance(p, home);
            goal = (struct pose){p.x, p.y, goal.yaw};
        }
    }
    return best_m < NEAR_HOME_M && route_plan(situation, goal, &planner->trip.path);
}

static void give_up_on_home(struct planner *planner)
{
    char before[sizeof planner->reason];
    memcpy(before, planner->reason, sizeof before);
    snprintf(planner->reason, sizeof planner->reason, "%.200s, but the way home is blocked",
             before);
    planner->outcome = "fault";
    planner->phase = DONE;
    halt(planner);
}

static void wait_for_way_home(struct planner *planner)
{
    double time_s = planner->situation.time_s;
    planner->next_try_s = time_s + 1;
    if (planner->shut_in_since_s == NEVER) {
        planner->shut_in_since_s = time_s;
        halt(planner);
    }
    if (!try_blocked_ways_again(planner) && time_s - planner->shut_in_since_s >= HOME_TIMEOUT_S)
        give_up_on_home(planner);
}

static void go_home(struct planner *planner)
{
    struct situation *situation = &planner->situation;
    enum trip_state state = planner->trip.state;
    if (headway_overdue(&planner->headway, situation)) {
        give_up_on_home(planner);
        return;
    }
    if (state == TRIP_UNDER_WAY || situation->time_s < planner->next_try_s)
        return;
    double away_m = distance(position(situation->robot), position(situation->home));
    if (away_m < (state == TRIP_ARRIVED || state == TRIP_BLOCKED ? NEAR_HOME_M + 0.02 : HOME_M) ||
        situation->settings->mission.dry_run) {
        planner->phase = DONE;
        halt(planner);
        return;
    }
    learn_from_trip(planner);
    if (plan_home(planner)) {
        planner->shut_in_since_s = NEVER;
        set_off(planner);
    } else {
        wait_for_way_home(planner);
    }
}

static void report(const struct planner *planner)
{
    static const char *const states[] = {"exploring", "returning", "done"};
    const struct situation *situation = &planner->situation;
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
        .elapsed_s = situation->time_s,
        .home_x = situation->home.x,
        .home_y = situation->home.y,
        .unreachable_x = {columns, count},
        .unreachable_y = {columns + count, count},
        .boundary = planner->fences.boundary,
        .keep_out = planner->fences.keep_out};
    publish(planner->out, &(struct message){TOPIC_MISSION, planner->now_ns, .mission = mission});
    free(columns);
}

static void steer(struct planner *planner)
{
    struct situation *situation = &planner->situation;
    const struct mission_settings *mission = &situation->settings->mission;
    fences_apply(&planner->fences, &situation->costmap, position(situation->robot));
    trip_review(&planner->trip, situation, planner->now_ns);
    if (planner->phase == EXPLORING && mission->time_limit_s > 0 &&
        situation->time_s >= mission->time_limit_s)
        end_exploring(planner, "time_limit", "the time limit was reached", mission->return_home);
    if (planner->phase == EXPLORING && situation->time_s >= SETTLE_S)
        explore(planner);
    if (planner->phase == RETURNING)
        go_home(planner);
}

static void update(void *core)
{
    struct planner *planner = core;
    if (!planner->fresh_pose)
        return;
    planner->fresh_pose = false;
    if (!planner->paused && planner->situation.costmap.map.complete)
        steer(planner);
    report(planner);
}

/* `earlier` is our own last `mission`. A pause and the zones follow through take. */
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
    planner->situation.time_s = mission->elapsed_s;
    planner->situation.home = (struct pose){mission->home_x, mission->home_y,
                                            planner->situation.settings->mapper.origin_yaw_rad};
    for (size_t i = 0; i < mission->unreachable_x.count; i++)
        LIST_ADD(&planner->unreachable,
                 (struct point){mission->unreachable_x.at[i], mission->unreachable_y.at[i]});
}

static void destroy(void *core)
{
    struct planner *planner = core;
    situation_free(&planner->situation);
    free(planner->memory);
    free(planner->goal.targets.at);
    free(planner->goal.route.at);
    free(planner->trip.path.at);
    free(planner->fences.spots.at);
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
