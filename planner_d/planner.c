#include "planner_d/planner.h"

#include "planner_d/exploration.h"
#include "planner_d/itinerary.h"
#include "planner_d/prediction_layer.h"
#include "planner_d/relocalization.h"
#include "planner_d/return_home.h"
#include "planner_d/verdict.h"
#include "planner_d/zone_escape.h"

#include <string.h>

/* The base takes this long to back away from a contact. Until then the robot is inside the assumed
 * obstacle, so a plan would find no way out and shrink the assumption. */
#define BACKUP_S 1.5
#define MAX_SETUP_S 15.0 /* enough for the motor board to boot and calibrate its gyro */
#define PREDICTION_PERIOD_S 2.0

struct planner {
    struct mission mission;
    struct relocalization relocalization;
    struct itinerary itinerary;
    int64_t epoch; /* of the latest pose; it rises when a loop closure moves the map */
    struct points restored_blacklist; /* from before a restart, until the map has arrived */
    bool base_is_ready;               /* it has sent `progress`, so its gyro is calibrated */
    double next_prediction_s;         /* in mission time */
    bool shows_prediction;
    bool has_new_pose, has_new_zones, published_blacklist;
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
    struct mission *mission = &planner->mission;
    mission_init(mission, settings, find_strategy(settings->planner.strategy), out);
    mission->paused = settings->mission.start_paused;
    struct error error; /* the settings were checked when they were set */
    virtual_obstacles_set_zones(&mission->obstacles, settings->mission.boundary,
                                settings->mission.keep_out, &error);
    itinerary_init(&planner->itinerary, mission);
    return planner;
}

static void on_control(struct mission *mission, const struct control_message *control)
{
    const char *command = control->command, *reason = *control->reason ? control->reason : NULL;
    if (mission->phase == MISSION_DONE)
        return;
    if (strcmp(command, "pause") == 0 || strcmp(command, "resume") == 0) {
        mission->paused = strcmp(command, "pause") == 0;
    } else if (strcmp(command, "home") == 0) {
        mission->paused = false;
        mission->stays_on_way_home = true;
        if (mission->phase == MISSION_EXPLORING)
            mission_end_exploring(mission, "stopped", reason ? reason : "sent home on request",
                                  true);
    } else if (strcmp(command, "stop") == 0) {
        mission->phase = MISSION_EXPLORING; /* so that "stopped" replaces any earlier outcome */
        mission_end_exploring(mission, "stopped", reason ? reason : "stopped on request", false);
    }
    if (!mission->paused)
        *mission->pause_reason = '\0';
}

/* Marks the driven path in the costmap, from its pose `first` on. */
static void mark_driven(struct mission *mission, size_t first)
{
    struct points contacts = {0};
    for (size_t i = 0; i < mission->obstacles.contacts.count; i++)
        LIST_ADD(&contacts, mission->obstacles.contacts.at[i].robot);
    driven_path_mark(&mission->context.driven, first, &contacts, &mission->context.costmap);
    free(contacts.at);
}

/* Moves all that the planner remembers about places with a map that a loop closure has moved. */
static void follow_map(struct mission *mission)
{
    struct driven_path *driven = &mission->context.driven;
    context_follow_map(&mission->context);
    driven_path_correct_points(driven, &mission->obstacles.blocked_marks);
    driven_path_correct_points(driven, &mission->obstacles.stuck_marks);
    for (size_t i = 0; i < COUNT_OF(mission->passages); i++)
        driven_path_correct_points(driven, &mission->passages[i].positions);
    driven_path_apply_corrections(driven);
    mark_driven(mission, 0);
    mission->obstacles.changed = true;
    mission->progress.known_m2 = map_known_m2(&mission->context.costmap.map);
    if (mission->monitor.state == ROUTE_ACTIVE)
        mission->monitor.state = ROUTE_INVALID;
}

/* The mission in whose map mapper_d's messages are given. */
static struct mission *current_mission(struct planner *planner)
{
    return planner->relocalization.search ? planner->relocalization.search : &planner->mission;
}

static void advance_time(struct mission *mission, int64_t stamp_ns, bool paused)
{
    if (mission->now_ns >= 0 && !paused)
        mission->context.time_s += max_d(seconds(stamp_ns - mission->now_ns), 0);
    mission->now_ns = stamp_ns;
}

static void on_pose(struct planner *planner, const struct pose_message *pose, int64_t stamp_ns)
{
    struct mission *mission = current_mission(planner);
    struct context *context = &mission->context;
    context->robot = (struct pose){pose->x, pose->y, pose->yaw};
    if (mission->now_ns < 0)
        context->home = context->robot;
    if (pose->epoch != planner->epoch)
        follow_map(mission);
    if (driven_path_add(&context->driven, stamp_ns, context->robot))
        mark_driven(mission, context->driven.count - 1);
    planner->epoch = pose->epoch;
    advance_time(mission, stamp_ns, planner->mission.paused);
    advance_time(&planner->mission, stamp_ns, planner->mission.paused);
    if (!planner->base_is_ready)
        planner->mission.setup_s = min_d(planner->mission.context.time_s, MAX_SETUP_S);
    planner->has_new_pose = true;
}

static void on_trajectory(struct mission *mission, const struct trajectory_message *trajectory)
{
    driven_path_on_trajectory(&mission->context.driven, trajectory);
    for (size_t i = 0; mission->has_floating_home && i < trajectory->x.count; i++) {
        if (trajectory->stamps_ns.at[i] == mission->floating_home_ns) {
            mission->context.home.x = trajectory->x.at[i];
            mission->context.home.y = trajectory->y.at[i];
        }
    }
}

static void on_contacts(struct mission *mission, const struct contacts_message *contacts)
{
    struct virtual_obstacles *obstacles = &mission->obstacles;
    if (contacts->x.count > obstacles->contacts.count) {
        obstacles->has_new_contact = true;
        mission->next_attempt_s = mission->context.time_s + BACKUP_S;
    }
    contact_guesses_update(&obstacles->contacts, contacts,
                           mission->context.settings->robot.radius_m);
    obstacles->changed = true;
    mark_driven(mission, 0);
}

static void on_doors(struct mission *mission, const struct doors_message *message)
{
    struct poses *doors = &mission->context.doors;
    mission->has_new_door |= message->x.count > doors->count;
    poses_from_columns(doors, message->x, message->y, message->yaw);
}

static void on_zones(struct planner *planner, const struct zones_message *zones, int64_t stamp_ns)
{
    struct mission *mission = &planner->mission;
    struct error error;
    if (!virtual_obstacles_set_zones(&mission->obstacles, zones->boundary, zones->keep_out,
                                     &error)) {
        publish_event(mission->out, stamp_ns, "warning", "the new zones were rejected: %s",
                      error.text);
        return;
    }
    planner->has_new_zones = true;
    mission->paused_for_zones = false;
    if (mission->leaving_zone)
        mission->monitor.state = ROUTE_INVALID;
}

/* The route will be of no use from where the user leaves the robot. */
static void on_teleop(struct mission *mission, const struct teleop_message *teleop)
{
    if (teleop->speed_mps == 0 && teleop->turn_rps == 0)
        return;
    progress_checker_reset(&mission->progress);
    if (mission->monitor.state != ROUTE_NONE)
        mission_stop_robot(mission);
}

static void on_message(void *core, const struct message *message)
{
    struct planner *planner = core;
    struct mission *mission = current_mission(planner);
    planner->base_is_ready |= message->topic == TOPIC_PROGRESS;
    if (message->topic == TOPIC_MAP)
        context_on_map(&mission->context, message, mission->out);
    else if (message->topic == TOPIC_POSE)
        on_pose(planner, &message->pose, message->stamp_ns);
    else if (message->topic == TOPIC_TRAJECTORY)
        on_trajectory(mission, &message->trajectory);
    else if (message->topic == TOPIC_LOCALIZATION)
        relocalization_on_message(&planner->relocalization, &planner->mission,
                                  &message->localization);
    else if (message->topic == TOPIC_CONTACTS)
        on_contacts(mission, &message->contacts);
    else if (message->topic == TOPIC_DOORS)
        on_doors(mission, &message->doors);
    else if (message->topic == TOPIC_CONTROL)
        on_control(&planner->mission, &message->control);
    else if (message->topic == TOPIC_ZONES)
        on_zones(planner, &message->zones, message->stamp_ns);
    else if (message->topic == TOPIC_GOAL)
        itinerary_on_goal(&planner->itinerary, &message->goal);
    else if (message->topic == TOPIC_TELEOP)
        on_teleop(mission, &message->teleop);
    else
        route_monitor_on_message(&mission->monitor, message);
    /* After `stop`, no further pose may come to start a cycle. */
    if (message->topic == TOPIC_CONTROL)
        itinerary_publish(&planner->itinerary, &planner->mission);
}

/* `status` explains a mission that has no outcome yet. It may be NULL. */
static void publish_mission(const struct mission *mission, const char *status)
{
    static const char *const states[] = {"exploring", "returning", "done"};
    size_t count = mission->unreached.count;
    double *columns = xcalloc(2 * count, sizeof *columns);
    int64_t *causes = xcalloc(count, sizeof *causes);
    for (size_t i = 0; i < count; i++) {
        columns[i] = mission->unreached.at[i].position.x;
        columns[count + i] = mission->unreached.at[i].position.y;
        causes[i] = verdict_cause(mission->unreached.at[i].barrier);
    }
    bool paused = mission->paused && mission->phase != MISSION_DONE;
    bool explains_pause = paused && *mission->pause_reason;
    const char *reason = status && !mission->outcome && !paused ? status : mission->reason;
    struct mission_message message = {.state = paused ? "paused" : states[mission->phase],
                                      .outcome = mission->outcome,
                                      .reason = explains_pause ? mission->pause_reason : reason,
                                      .outcome_reason = explains_pause ? mission->reason : "",
                                      .plans = mission->plans,
                                      .elapsed_s = mission->context.time_s - mission->setup_s,
                                      .home_x = mission->context.home.x,
                                      .home_y = mission->context.home.y,
                                      .unreachable_x = {columns, count},
                                      .unreachable_y = {columns + count, count},
                                      .unreachable_cause = {causes, count},
                                      .boundary = mission->obstacles.boundary,
                                      .keep_out = mission->obstacles.keep_out};
    publish(mission->out, &(struct message){TOPIC_MISSION, mission->now_ns, .mission = message});
    free(causes);
    free(columns);
}

static void publish_blacklist(struct planner *planner)
{
    struct mission *mission = &planner->mission;
    struct points cells = {0};
    context_list_blacklist(&mission->context, &cells);
    size_t count = cells.count < MESSAGE_MAX_ITEMS ? cells.count : MESSAGE_MAX_ITEMS;
    double *columns = xcalloc(2 * count, sizeof *columns);
    for (size_t i = 0; i < count; i++) {
        columns[i] = cells.at[i].x;
        columns[count + i] = cells.at[i].y;
    }
    if (count || planner->published_blacklist)
        publish(mission->out,
                &(struct message){TOPIC_BLACKLIST, mission->now_ns,
                                  .blacklist = {{columns, count}, {columns + count, count}}});
    planner->published_blacklist = count > 0;
    mission->context.blacklist_changed = false;
    free(columns);
    free(cells.at);
}

/* Each prediction is shown at most once. After exploring, an empty one clears the display. */
static void publish_prediction(struct planner *planner)
{
    struct mission *mission = &planner->mission;
    struct context *context = &mission->context;
    bool is_exploring = mission->phase == MISSION_EXPLORING;
    if (!is_exploring)
        floor_prediction_free(&context->prediction);
    bool has_cells = context->prediction.cells.count > 0;
    if (is_exploring ? !has_cells || context->time_s < planner->next_prediction_s
                     : !planner->shows_prediction)
        return;
    prediction_layer_publish(&context->prediction, context->costmap.map.resolution_m,
                             mission->now_ns, mission->out);
    floor_prediction_free(&context->prediction);
    planner->shows_prediction = has_cells;
    planner->next_prediction_s = context->time_s + PREDICTION_PERIOD_S;
}

static void apply_restored_blacklist(struct planner *planner)
{
    struct context *context = &planner->mission.context;
    for (size_t i = 0; i < planner->restored_blacklist.count; i++)
        context_blacklist(
            context, cell_at(planner->restored_blacklist.at[i], context->costmap.map.resolution_m));
    planner->restored_blacklist.count = 0;
}

static void check_time_limit(struct mission *mission)
{
    const struct context *context = &mission->context;
    const struct mission_settings *settings = &context->settings->mission;
    bool out_of_time =
        settings->time_limit_s > 0 && context->time_s - mission->setup_s >= settings->time_limit_s;
    mission->stays_on_way_home |= out_of_time;
    if (mission->phase == MISSION_EXPLORING && out_of_time)
        mission_end_exploring(mission, "time_limit", "the time limit was reached",
                              settings->return_home);
}

static void run_mission(struct planner *planner)
{
    struct mission *mission = &planner->mission;
    struct context *context = &mission->context;
    const struct mission_settings *settings = &context->settings->mission;
    virtual_obstacles_apply(&mission->obstacles, &context->costmap, position(context->robot));
    check_time_limit(mission);
    route_monitor_check(&mission->monitor, context, mission->now_ns);
    if (mission->phase == MISSION_DONE || (!settings->dry_run && zone_escape_update(mission)))
        return;
    bool check_zones = planner->has_new_zones;
    planner->has_new_zones = false;
    if (check_zones && return_home_check_zones(mission))
        return;
    if (mission->phase == MISSION_EXPLORING && context->time_s >= INITIAL_WAIT_S &&
        !itinerary_update(&planner->itinerary, mission))
        exploration_update(mission);
    if (mission->phase == MISSION_RETURNING)
        return_home_update(mission);
}

/* Runs one planning cycle for each new pose. */
static void update(void *core)
{
    struct planner *planner = core;
    struct mission *mission = &planner->mission;
    if (!planner->has_new_pose)
        return;
    planner->has_new_pose = false;
    if (current_mission(planner)->context.costmap.map.complete)
        itinerary_answer(&planner->itinerary, mission, !planner->relocalization.search);
    if (planner->relocalization.search && !mission->paused) {
        check_time_limit(mission);
        relocalization_update(&planner->relocalization, mission);
    } else if (mission->context.costmap.map.complete) {
        apply_restored_blacklist(planner);
        if (!mission->paused)
            run_mission(planner);
        if (mission->context.blacklist_changed)
            publish_blacklist(planner);
        publish_prediction(planner);
    }
    itinerary_publish(&planner->itinerary, mission);
    publish_mission(mission, relocalization_status(&planner->relocalization));
}

static void restore_mission(struct mission *mission, const struct message *earlier)
{
    static const char *const outcomes[] = {"complete", "time_limit", "stopped", "fault"};
    const struct mission_message *saved = &earlier->mission;
    for (size_t i = 0; i < COUNT_OF(outcomes); i++)
        if (strcmp(saved->outcome, outcomes[i]) == 0)
            mission->outcome = outcomes[i];
    if (mission->outcome)
        mission->phase = strcmp(saved->state, "done") == 0 ? MISSION_DONE : MISSION_RETURNING;
    mission->explored_all = strcmp(saved->outcome, "complete") == 0 && !mission->visits_goals;
    mission->paused = strcmp(saved->state, "paused") == 0;
    bool explains_pause = mission->paused && (!mission->outcome || *saved->outcome_reason);
    snprintf(mission->reason, sizeof mission->reason, "%s",
             explains_pause ? saved->outcome_reason : saved->reason);
    if (!mission->outcome) /* it was the status of a search */
        *mission->reason = '\0';
    snprintf(mission->pause_reason, sizeof mission->pause_reason, "%s",
             explains_pause ? saved->reason : "");
    mission->plans = saved->plans;
    mission->now_ns = earlier->stamp_ns;
    mission->context.time_s = saved->elapsed_s;
    mission->context.home = (struct pose){saved->home_x, saved->home_y,
                                          mission->context.settings->mapper.origin_yaw_rad};
    for (size_t i = 0; i < saved->unreachable_x.count; i++) {
        int64_t cause = saved->unreachable_cause.count ? saved->unreachable_cause.at[i] : 0;
        LIST_ADD(&mission->unreached,
                 (struct unreached_place){{saved->unreachable_x.at[i], saved->unreachable_y.at[i]},
                                          verdict_barrier(cause)});
    }
}

/* Resumes the mission after a restart. `earlier` is one of the last messages that this stage
 * published. A pause and the zones arrive afterwards through on_message. */
static void restore(void *core, const struct message *earlier)
{
    struct planner *planner = core;
    if (earlier->topic == TOPIC_MISSION) {
        restore_mission(&planner->mission, earlier);
        planner->base_is_ready = earlier->mission.elapsed_s > 0;
    }
    if (earlier->topic == TOPIC_GOALS)
        itinerary_restore(&planner->itinerary, &earlier->goals);
    for (size_t i = 0; earlier->topic == TOPIC_BLACKLIST && i < earlier->blacklist.x.count; i++)
        LIST_ADD(&planner->restored_blacklist,
                 (struct point){earlier->blacklist.x.at[i], earlier->blacklist.y.at[i]});
}

void planner_use_true_floor(void *core, const struct map *true_floor)
{
    struct planner *planner = core;
    planner->mission.context.costmap.true_floor = true_floor;
}

static void destroy(void *core)
{
    struct planner *planner = core;
    mission_free(&planner->mission);
    relocalization_free(&planner->relocalization);
    free(planner->restored_blacklist.at);
    itinerary_free(&planner->itinerary);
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
