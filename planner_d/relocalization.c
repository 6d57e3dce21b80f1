#include "planner_d/relocalization.h"

#include "common/messages/localization.h"
#include "planner_d/exploration.h"
#include "planner_d/return_home.h"

#include <string.h>

/* When the robot has done all it can, the localiser gets this long to finish. If a hint may help,
 * the user gets longer. Then the run ends. */
#define LOCALIZER_WAIT_S 12.0
#define HINT_WAIT_S 300.0
#define HINT_ADVICE "; give a hint on the page, or start with --pose"
#define ZONES_REQUEST                                                                              \
    "the robot does not know where it is, and may not drive because there are zones" HINT_ADVICE
#define AMBIGUITY_REQUEST                                                                          \
    "the robot has seen all that it can reach, and cannot tell where it is" HINT_ADVICE

static void pass_routes(void *mission, const struct message *message)
{
    if (message->topic == TOPIC_ROUTE || message->topic == TOPIC_RESEND)
        publish(((const struct mission *)mission)->out, message);
}

void relocalization_free(struct relocalization *relocalization)
{
    if (relocalization->search)
        mission_free(relocalization->search);
    free(relocalization->search);
    relocalization->search = NULL;
}

/* The two missions take turns to send routes, whose ids must differ. */
static void share_route_id(struct mission *a, struct mission *b)
{
    a->monitor.id = b->monitor.id = a->monitor.id > b->monitor.id ? a->monitor.id : b->monitor.id;
}

static void begin(struct relocalization *relocalization, struct mission *mission,
                  const struct localization_message *message)
{
    relocalization_free(relocalization);
    *relocalization =
        (struct relocalization){xcalloc(1, sizeof(struct mission)),
                                {pass_routes, mission, mission->out->stage},
                                message->since_ns,
                                !message->was_sure && mission->context.driven.count == 0};
    mission_init(relocalization->search, mission->context.settings, &FRONTIER_TOUR_STRATEGY,
                 &relocalization->routes_out);
    if (mission->monitor.state == ROUTE_ACTIVE)
        mission_stop_robot(mission);
    share_route_id(mission, relocalization->search);
    mission->has_goal = mission->leaving_zone = false;
    /* The robot has no place in this map, so nothing can be judged reachable or not. */
    mission->context.costmap.map.complete = false;
}

/* Moves what the search has learnt into the mission. The whole map follows this message. */
static void end(struct relocalization *relocalization, struct mission *mission, struct pose shift)
{
    const struct mission *search = relocalization->search;
    for (size_t i = 0; i < search->context.driven.count; i++) {
        const struct driven_pose *driven = &search->context.driven.at[i];
        driven_path_add(&mission->context.driven, driven->stamp_ns,
                        pose_compose(shift, driven->pose));
    }
    for (size_t i = 0; i < search->obstacles.stuck_marks.count; i++)
        LIST_ADD(&mission->obstacles.stuck_marks,
                 point_from_frame(shift, search->obstacles.stuck_marks.at[i]));
    if (relocalization->is_at_start) {
        mission->context.home = pose_compose(shift, search->context.home);
        mission->floating_home_ns = relocalization->since_ns;
        mission->has_floating_home = true;
        mission->did_initial_spin = search->did_initial_spin;
    }
    if (search->monitor.state == ROUTE_ACTIVE)
        mission_stop_robot(mission);
    mission->next_attempt_s = 0;
    progress_checker_reset(&mission->progress);
    relocalization_free(relocalization);
}

void relocalization_on_message(struct relocalization *relocalization, struct mission *mission,
                               const struct localization_message *message)
{
    if (strcmp(message->state, LOCALIZATION_SURE) == 0) {
        if (relocalization->search)
            end(relocalization, mission,
                (struct pose){message->shift_x, message->shift_y, message->shift_yaw});
        return;
    }
    if (!relocalization->search || message->since_ns != relocalization->since_ns)
        begin(relocalization, mission, message);
    relocalization->has_candidates = message->x.count > 0;
    relocalization->is_hopeless = strcmp(message->state, LOCALIZATION_NOT_IN_MAP) == 0;
}

/* An outcome that the user or the clock has set stays, but `complete` would be untrue. */
static void give_up(struct mission *mission, const char *reason)
{
    if (mission->outcome && strcmp(mission->outcome, "complete") == 0)
        mission->phase = MISSION_EXPLORING;
    mission_end_exploring(mission, "fault", reason, false);
}

/* Stands still, asks for a hint unless `request` is NULL, and in the end gives up. */
static void wait_for_result(struct relocalization *relocalization, struct mission *mission,
                            const char *request)
{
    double time_s = relocalization->search->context.time_s;
    if (relocalization->waiting_since_s == 0)
        relocalization->waiting_since_s = time_s;
    double waited_s = time_s - relocalization->waiting_since_s;
    bool is_home = mission->stays_on_way_home && relocalization->is_at_start;
    if (waited_s < LOCALIZER_WAIT_S && !is_home && !relocalization->is_hopeless)
        return;
    if (request && !relocalization->request) {
        relocalization->request = request;
        publish_event(mission->out, mission->now_ns, "warning", "%s", request);
    }
    if (!request || is_home || waited_s > HINT_WAIT_S)
        give_up(mission, relocalization->is_at_start
                             ? "the robot did not find itself in the map"
                             : "the robot was lost, and did not find itself again");
}

/* A full view is all that a turn can give, so a lidar that sees all round needs none. */
static void turn_and_ask(struct relocalization *relocalization, struct mission *mission)
{
    struct mission *search = relocalization->search;
    if (search->monitor.state == ROUTE_ACTIVE)
        return;
    if (search->did_initial_spin)
        wait_for_result(relocalization, mission, ZONES_REQUEST);
    else
        exploration_update(search);
}

static void drive(struct relocalization *relocalization, struct mission *mission)
{
    struct mission *search = relocalization->search;
    bool can_go_home = relocalization->is_at_start;
    bool is_called_home = mission->phase == MISSION_RETURNING && can_go_home;
    search->stays_on_way_home |= is_called_home;
    if (search->phase == MISSION_EXPLORING && (is_called_home || relocalization->is_hopeless))
        mission_end_exploring(search, "stopped", "",
                              is_called_home || mission->context.settings->mission.return_home);
    if (search->phase == MISSION_EXPLORING)
        exploration_update(search);
    if (search->phase == MISSION_RETURNING && !can_go_home)
        mission_finish(search);
    if (search->phase == MISSION_RETURNING && !search->paused)
        return_home_update(search);
    if (search->phase == MISSION_DONE || search->paused)
        wait_for_result(relocalization, mission,
                        relocalization->has_candidates && !relocalization->is_hopeless
                            ? AMBIGUITY_REQUEST
                            : NULL);
}

void relocalization_update(struct relocalization *relocalization, struct mission *mission)
{
    struct mission *search = relocalization->search;
    struct context *context = &search->context;
    if (relocalization->is_at_start)
        mission->context.home = context->home;
    if (mission->phase == MISSION_DONE || !context->costmap.map.complete ||
        context->time_s < INITIAL_WAIT_S)
        return;
    virtual_obstacles_apply(&search->obstacles, &context->costmap, position(context->robot));
    route_monitor_check(&search->monitor, context, search->now_ns);
    if (mission->obstacles.zones.count)
        turn_and_ask(relocalization, mission);
    else
        drive(relocalization, mission);
    share_route_id(mission, search);
}

const char *relocalization_status(const struct relocalization *relocalization)
{
    if (!relocalization->search)
        return NULL;
    return relocalization->request ? relocalization->request : "finding out where the robot is";
}
