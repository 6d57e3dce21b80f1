#include "tests/support/planner_rig.h"

#include "common/map/map_send.h"
#include "planner_d/planner.h"
#include "tests/support/unit.h"

#define CELL_M 0.05
#define SCAN_PERIOD_S 0.2
/* The robot drives this far for each scan. It is faster than a real one, to keep tests short. */
#define STEP_M 0.1

struct planner_rig planner_rig;
static struct planner_rig *const rig = &planner_rig;

static void copy_points(struct points *points, struct double_array x, struct double_array y)
{
    points->count = 0;
    for (size_t i = 0; i < x.count; i++)
        LIST_ADD(points, (struct point){x.at[i], y.at[i]});
}

static void append_line(char *text, size_t size, const char *line)
{
    size_t used = strlen(text);
    if (line && *line)
        snprintf(text + used, size - used, "%s\n", line);
}

static void record_mission(const struct mission_message *mission)
{
    snprintf(rig->state, sizeof rig->state, "%s", mission->state);
    snprintf(rig->outcome, sizeof rig->outcome, "%s", mission->outcome ? mission->outcome : "");
    snprintf(rig->reason, sizeof rig->reason, "%s", mission->reason);
    rig->plans = mission->plans;
    copy_points(&rig->unreached, mission->unreachable_x, mission->unreachable_y);
    rig->first_cause = mission->unreachable_cause.count ? mission->unreachable_cause.at[0] : 0;
}

static void record(void *receiver __attribute__((unused)), const struct message *message)
{
    if (message->topic == TOPIC_ROUTE) {
        const struct route_message *route = &message->route;
        rig->route.count = 0;
        for (size_t i = 0; i < route->x.count; i++)
            LIST_ADD(&rig->route, (struct pose){route->x.at[i], route->y.at[i], 0});
        copy_points(&rig->fence, route->fence_x, route->fence_y);
        rig->route_id = route->id;
        rig->route_is_fixed = route->fixed;
        rig->route_turns = route->turn_at_end;
        rig->route_yaw = route->yaw.count ? route->yaw.at[route->yaw.count - 1] : 0;
    } else if (message->topic == TOPIC_GOALS) {
        msgpack_sbuffer_clear(&rig->goals);
        message_encode(message, &rig->goals);
        snprintf(rig->refusal, sizeof rig->refusal, "%s", message->goals.refusal);
    } else if (message->topic == TOPIC_MISSION) {
        record_mission(&message->mission);
    } else if (message->topic == TOPIC_BLACKLIST) {
        copy_points(&rig->blacklist, message->blacklist.x, message->blacklist.y);
    } else if (message->topic == TOPIC_EVENT) {
        append_line(rig->events, sizeof rig->events, message->event.text);
        append_line(rig->codes, sizeof rig->codes, message->event.code);
    }
}

int planner_rig_setup(void **state __attribute__((unused)))
{
    memset(rig, 0, sizeof *rig);
    settings_init(&rig->settings);
    painted_map_init(&rig->map);
    rig->out = (struct publisher){record, NULL, "planner_d"};
    rig->robot = (struct pose){2, RIG_DOOR_Y_M, 0};
    rig->mission.out = &rig->out;
    rig->mission.context.settings = &rig->settings;
    costmap_init(&rig->mission.context.costmap, &rig->settings);
    return 0;
}

int planner_rig_teardown(void **state __attribute__((unused)))
{
    struct mission *mission = &rig->mission;
    if (rig->core)
        PLANNER_STAGE.destroy(rig->core);
    context_free(&mission->context);
    virtual_obstacles_free(&mission->obstacles);
    free(mission->monitor.path.at);
    for (size_t i = 0; i < COUNT_OF(mission->passages); i++)
        free(mission->passages[i].positions.at);
    for (size_t i = 0; i < COUNT_OF(mission->passages); i++)
        free(mission->passages[i].waits.at);
    free(mission->unreached.at);
    msgpack_sbuffer_destroy(&rig->goals);
    free(rig->route.at);
    free(rig->fence.at);
    free(rig->blacklist.at);
    free(rig->unreached.at);
    return 0;
}

void planner_rig_paint(double x0, double y0, double x1, double y1, int8_t log_odds)
{
    painted_map_fill(&rig->map, x0, y0, x1, y1, log_odds);
}

void planner_rig_divide(double door_m)
{
    planner_rig_paint(RIG_WALL_X0_M, 0, RIG_WALL_X1_M, 8, PAINTED_WALL);
    planner_rig_paint(RIG_WALL_X0_M, RIG_DOOR_Y_M - door_m / 2, RIG_WALL_X1_M,
                      RIG_DOOR_Y_M + door_m / 2, PAINTED_FREE);
}

static void deliver_map(void *receiver __attribute__((unused)), const struct message *message)
{
    struct message numbered = *message;
    numbered.seq = ++rig->map_seq;
    if (rig->core)
        PLANNER_STAGE.on_message(rig->core, &numbered);
    else
        context_on_map(&rig->mission.context, &numbered, NULL);
}

void planner_rig_send_map(void)
{
    struct costmap painted;
    struct cells tiles = {0};
    struct box all = box_tiles((struct box){0, 0, PAINTED_SIDE_CELLS, PAINTED_SIDE_CELLS});
    painted_map_to_costmap(&rig->map, &rig->settings, &painted);
    FOR_EACH_CELL (tile, all)
        LIST_ADD(&tiles, tile);
    map_send_tiles(&painted.map, &tiles, rig->map_seq == 0, rig->now_ns,
                   &(struct publisher){deliver_map, NULL, "mapper_d"});
    free(tiles.at);
    costmap_free(&painted);
    if (!rig->core) {
        rig->mission.context.robot = rig->robot;
        mission_start_search(&rig->mission);
    }
}

struct cell planner_rig_cell(double x, double y)
{
    return cell_at((struct point){x, y}, CELL_M);
}

void planner_rig_start_stage(void)
{
    if (rig->core)
        PLANNER_STAGE.destroy(rig->core);
    rig->core = PLANNER_STAGE.create(&rig->settings, &rig->out);
    rig->map_seq = 0;
    *rig->state = *rig->events = *rig->codes = '\0';
}

void planner_rig_send(struct message message)
{
    message.stamp_ns = rig->now_ns;
    PLANNER_STAGE.on_message(rig->core, &message);
}

void planner_rig_cycle(void)
{
    struct pose robot = rig->robot;
    rig->now_ns += nanoseconds(SCAN_PERIOD_S);
    planner_rig_send((struct message){
        TOPIC_POSE, .pose = {.x = robot.x, .y = robot.y, .yaw = robot.yaw, .epoch = rig->epoch}});
    PLANNER_STAGE.update(rig->core);
}

/* Moves the robot one step along the route, and returns its progress. */
static struct progress_message follow_route(void)
{
    struct poses *route = &rig->route;
    for (double left_m = STEP_M; route->count && left_m > 0;) {
        struct point from = position(rig->robot), to = position(route->at[0]);
        double heading_rad = bearing(from, to), length_m = distance(from, to);
        struct point next = point_towards(from, heading_rad, min_d(length_m, left_m));
        struct point front = point_towards(next, heading_rad, rig->settings.robot.radius_m);
        struct cell c = cell_at(front, CELL_M);
        if (length_m > 0 && rig->map.cells[c.y][c.x] > 0)
            return (struct progress_message){rig->route_id, "blocked", "", front.x, front.y};
        rig->robot = (struct pose){next.x, next.y, heading_rad};
        if (length_m <= left_m)
            memmove(route->at, route->at + 1, --route->count * sizeof *route->at);
        left_m -= length_m;
    }
    if (rig->route_turns && !route->count)
        rig->robot.yaw = rig->route_yaw;
    return (struct progress_message){rig->route_id, route->count ? "following" : "arrived", ""};
}

void planner_rig_drive(void)
{
    planner_rig_send((struct message){TOPIC_PROGRESS, .progress = follow_route()});
    planner_rig_cycle();
}

void planner_rig_drive_until(const char *mission_state, double max_s)
{
    int64_t end_ns = rig->now_ns + nanoseconds(max_s);
    while (strcmp(rig->state, mission_state) != 0) {
        if (rig->now_ns > end_ns)
            fail_msg("%s, not %s, after %g s\n%s", rig->state, mission_state, max_s, rig->events);
        planner_rig_drive();
    }
}
