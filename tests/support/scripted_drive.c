#include "tests/support/scripted_drive.h"

#include "common/map/map_send.h"
#include "lidar_d/lidar.h"
#include "mapper_d/mapper.h"
#include "tests/support/unit.h"

#define CELL_M 0.05
#define STEP_S 0.1
enum { BEAMS = 360, MAX_SCANS_TO_A_GOAL = 2000 };

static void hear(void *receiver, const struct message *message)
{
    struct scripted_drive *tour = receiver;
    struct message numbered = *message;
    numbered.seq = ++tour->sent[message->topic];
    if (message->topic == TOPIC_SCAN) {
        MAPPER_STAGE.on_message(tour->mapper, &numbered);
    } else if (message->topic == TOPIC_MAP) {
        tour->resets += message->map.reset;
        judge_take_map(&tour->judge, &numbered);
    } else {
        run_state_take(&tour->run_state, &numbered, NULL);
    }
    if (message->topic == TOPIC_POSE) {
        tour->pose = message->pose;
        struct point place = {message->pose.x, message->pose.y};
        tour->worst_live_m = max_d(tour->worst_live_m, distance(place, position(tour->body.pose)));
        LIST_ADD(&tour->run_state.truth, (struct stamped_pose){message->stamp_ns, tour->body.pose});
    }
}

static struct box cells_of(struct scripted_drive_area area)
{
    return (struct box){(int)lround(area.x0 / CELL_M), (int)lround(area.y0 / CELL_M),
                        (int)lround(area.x1 / CELL_M), (int)lround(area.y1 / CELL_M)};
}

static void build_world(struct floor_plan *floor, const struct scripted_drive_plan *plan)
{
    struct box all = cells_of((struct scripted_drive_area){0, 0, plan->width_m, plan->height_m});
    floor_plan_init(floor, all.x1, all.y1, CELL_M);
    FOR_EACH_CELL (c, all)
        floor->is_free[box_index(floor->box, c)] = true;
    for (size_t i = 0; i < COUNT_OF(plan->solid); i++) {
        struct box solid = box_overlap(cells_of(plan->solid[i]), all);
        FOR_EACH_CELL (c, solid)
            floor->is_free[box_index(floor->box, c)] = false;
    }
}

static int64_t stamp_of(const struct scripted_drive *tour)
{
    return tour->clock_stands ? 0 : tour->now_ns;
}

static void tell_odometry(struct scripted_drive *tour)
{
    if (!tour->odometry_stalls)
        tour->told_odom = tour->odom;
    struct odom_message odom = {tour->told_odom.x, tour->told_odom.y, tour->told_odom.yaw};
    if (!tour->no_odometry)
        MAPPER_STAGE.on_message(tour->mapper,
                                &(struct message){TOPIC_ODOM, stamp_of(tour), .odom = odom});
}

static void tell_sweep(struct scripted_drive *tour)
{
    float ranges[BEAMS];
    double beam_s = tour->clock_stands || tour->no_odometry ? 0 : LIDAR_TURN_S / BEAMS;
    struct sweep_message sweep = {0,
                                  2 * PI / BEAMS,
                                  beam_s * (BEAMS - 1),
                                  beam_s,
                                  LIDAR_MIN_M,
                                  body_lidar_reach(&tour->body),
                                  {ranges, BEAMS}};
    for (int i = 0; i < BEAMS; i++)
        ranges[i] = (float)body_measure(&tour->body, &tour->world, i * sweep.angle_step_rad,
                                        tour->now_ns - nanoseconds(beam_s * (BEAMS - 1 - i)));
    LIDAR_STAGE.on_message(tour->lidar,
                           &(struct message){TOPIC_SWEEP, stamp_of(tour), .sweep = sweep});
}

struct scripted_drive *scripted_drive_new(struct scripted_drive_plan plan)
{
    struct scripted_drive *tour = xcalloc(1, sizeof *tour);
    struct error error;
    settings_init(&tour->settings);
    for (size_t i = 0; i < COUNT_OF(plan.settings) && plan.settings[i]; i++)
        assert_true(settings_assign(&tour->settings, plan.settings[i], &error));
    tour->settings.mapper.origin_x_m = plan.start.x;
    tour->settings.mapper.origin_y_m = plan.start.y;
    tour->settings.mapper.origin_yaw_rad = plan.start.yaw;
    build_world(&tour->world.plan, &plan);
    body_init(&tour->body, &tour->settings, plan.start);
    judge_init(&tour->judge, &tour->world, position(plan.start));
    tour->out = (struct publisher){hear, tour, "tour"};
    tour->lidar = LIDAR_STAGE.create(&tour->settings, &tour->out);
    tour->mapper = MAPPER_STAGE.create(&tour->settings, &tour->out);
    return tour;
}

void scripted_drive_free(struct scripted_drive *tour)
{
    LIDAR_STAGE.destroy(tour->lidar);
    MAPPER_STAGE.destroy(tour->mapper);
    judge_free(&tour->judge);
    run_state_free(&tour->run_state);
    world_free(&tour->world);
    free(tour);
}

static void move(struct scripted_drive *tour, struct drive_message command)
{
    struct body *body = &tour->body;
    struct wheels_message before = body->wheels;
    tour->now_ns += nanoseconds(STEP_S);
    body_move(body, &tour->world, command, STEP_S, tour->now_ns);
    world_advance(&tour->world, seconds(tour->now_ns), STEP_S, position(body->pose),
                  tour->settings.robot.radius_m);
    double way_m =
        (body->wheels.left_m - before.left_m + body->wheels.right_m - before.right_m) / 2;
    double turn = wrap_angle(body->wheels.yaw - before.yaw) + tour->extra_turn_rad_s * STEP_S;
    tour->odom = pose_after_arc(tour->odom, way_m, turn);
}

void scripted_drive_drive(struct scripted_drive *tour, struct drive_message command, int scans)
{
    if (tour->now_ns == 0) {
        tell_odometry(tour);
        tell_sweep(tour);
    }
    for (int i = 0; i < scans; i++) {
        move(tour, command);
        tell_odometry(tour);
        move(tour, command);
        if (tour->odometry_is_late)
            tell_sweep(tour);
        tell_odometry(tour);
        if (!tour->odometry_is_late)
            tell_sweep(tour);
    }
}

void scripted_drive_go(struct scripted_drive *tour, double x, double y)
{
    struct point goal = {x, y};
    for (int scans = 0; distance(position(tour->body.pose), goal) > 0.1; scans++) {
        assert_true(scans < MAX_SCANS_TO_A_GOAL);
        double off = wrap_angle(bearing(position(tour->body.pose), goal) - tour->body.pose.yaw);
        scripted_drive_drive(
            tour, (struct drive_message){fabs(off) < 0.3 ? 0.2 : 0, clamp(2 * off, -1.5, 1.5)}, 1);
    }
}

void scripted_drive_finish(struct scripted_drive *tour)
{
    MAPPER_STAGE.on_message(tour->mapper, &(struct message){TOPIC_FINISH, stamp_of(tour)});
}

static void restore(void *mapper, const struct message *message)
{
    MAPPER_STAGE.restore(mapper, message);
}

void scripted_drive_restart(struct scripted_drive *tour)
{
    MAPPER_STAGE.destroy(tour->mapper);
    tour->mapper = MAPPER_STAGE.create(&tour->settings, &tour->out);
    tour->sent[TOPIC_POSE] = 0;
    struct box all = box_tiles(map_known_box(&tour->judge.map));
    struct cells tiles = {0};
    FOR_EACH_CELL (tile, all)
        LIST_ADD(&tiles, tile);
    map_send_tiles(&tour->judge.map, &tiles, true, tour->now_ns,
                   &(struct publisher){restore, tour->mapper});
    restore(tour->mapper, &(struct message){TOPIC_POSE, tour->now_ns, .pose = tour->pose});
    free(tiles.at);
}

double scripted_drive_worst_error_m(const struct scripted_drive *tour)
{
    const struct run_state *run_state = &tour->run_state;
    double worst_m = 0;
    for (size_t i = 0; i < run_state->trajectory.count; i++)
        worst_m = max_d(worst_m, distance(position(run_state->trajectory.at[i].pose),
                                          position(run_state->truth.at[i].pose)));
    return worst_m;
}

double scripted_drive_wrong_cells(const struct scripted_drive *tour)
{
    return judge_score(&tour->judge, &tour->world).wrong_cells;
}

int scripted_drive_occupied_cells(const struct scripted_drive *tour,
                                  struct scripted_drive_area area)
{
    struct box box = cells_of(area);
    int occupied = 0;
    FOR_EACH_CELL (c, box)
        occupied += map_log_odds(&tour->judge.map, c) > 0;
    return occupied;
}
