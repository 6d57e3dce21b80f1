#include "tests/support/scripted_drive.h"

#include "common/map/map_send.h"
#include "lidar_d/lidar.h"
#include "mapper_d/mapper.h"
#include "tests/support/unit.h"

#define CELL_M 0.05
#define STEP_S 0.1
/* scripted_drive_go drives at this speed while it faces the goal, and otherwise turns in place. */
#define SPEED_M_S 0.2
#define MAX_HEADING_ERROR_RAD 0.3
#define MAX_TURN_RAD_S 1.5
#define TURN_GAIN_PER_S 2
#define GOAL_TOLERANCE_M 0.1
enum { BEAMS = 360, MAX_SCANS_TO_A_GOAL = 2000 };

/* Receives what the two stages publish, in place of the bus. */
static void on_message(void *receiver, const struct message *message)
{
    struct scripted_drive *drive = receiver;
    struct message numbered = *message;
    numbered.seq = ++drive->sent[message->topic];
    if (message->topic == TOPIC_SCAN) {
        MAPPER_STAGE.on_message(drive->mapper, &numbered);
    } else if (message->topic == TOPIC_MAP) {
        drive->resets += message->map.reset;
        metrics_on_map(&drive->metrics, &numbered);
    } else {
        run_state_update(&drive->run_state, &numbered, NULL);
    }
    if (message->topic == TOPIC_POSE) {
        drive->pose = message->pose;
        struct point estimate = {message->pose.x, message->pose.y};
        drive->worst_live_m =
            max_d(drive->worst_live_m, distance(estimate, position(drive->body.pose)));
        LIST_ADD(&drive->run_state.truth,
                 (struct stamped_pose){message->stamp_ns, drive->body.pose});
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
        struct box solid = box_intersection(cells_of(plan->solid[i]), all);
        FOR_EACH_CELL (c, solid)
            floor->is_free[box_index(floor->box, c)] = false;
    }
}

static int64_t stamp_of(const struct scripted_drive *drive)
{
    return drive->clock_stands ? 0 : drive->now_ns;
}

static void send_odometry(struct scripted_drive *drive)
{
    if (!drive->odometry_stalls)
        drive->reported_odom = drive->odom;
    struct odom_message odom = {drive->reported_odom.x, drive->reported_odom.y,
                                drive->reported_odom.yaw, .spins = drive->spins,
                                .spun_m = drive->spun_m};
    if (!drive->no_odometry)
        MAPPER_STAGE.on_message(drive->mapper,
                                &(struct message){TOPIC_ODOM, stamp_of(drive), .odom = odom});
}

static void send_sweep(struct scripted_drive *drive)
{
    float ranges[BEAMS];
    double beam_s = drive->clock_stands || drive->no_odometry ? 0 : LIDAR_SCAN_PERIOD_S / BEAMS;
    struct sweep_message sweep = {0,
                                  2 * PI / BEAMS,
                                  beam_s * (BEAMS - 1),
                                  beam_s,
                                  LIDAR_MIN_M,
                                  robot_model_max_range_m(&drive->body),
                                  {ranges, BEAMS}};
    for (int i = 0; i < BEAMS; i++)
        ranges[i] =
            (float)robot_model_measure_range(&drive->body, &drive->world, i * sweep.angle_step_rad,
                                             drive->now_ns - nanoseconds(beam_s * (BEAMS - 1 - i)));
    LIDAR_STAGE.on_message(drive->lidar,
                           &(struct message){TOPIC_SWEEP, stamp_of(drive), .sweep = sweep});
}

struct scripted_drive *scripted_drive_new(struct scripted_drive_plan plan)
{
    struct scripted_drive *drive = xcalloc(1, sizeof *drive);
    struct error error;
    settings_init(&drive->settings);
    for (size_t i = 0; i < COUNT_OF(plan.settings) && plan.settings[i]; i++)
        assert_true(settings_assign(&drive->settings, plan.settings[i], &error));
    drive->settings.mapper.origin_x_m = plan.start.x;
    drive->settings.mapper.origin_y_m = plan.start.y;
    drive->settings.mapper.origin_yaw_rad = plan.start.yaw;
    build_world(&drive->world.plan, &plan);
    robot_model_init(&drive->body, &drive->settings, plan.start);
    metrics_init(&drive->metrics, &drive->world, position(plan.start));
    drive->out = (struct publisher){on_message, drive, "scripted_drive"};
    drive->lidar = LIDAR_STAGE.create(&drive->settings, &drive->out);
    drive->mapper = MAPPER_STAGE.create(&drive->settings, &drive->out);
    return drive;
}

void scripted_drive_free(struct scripted_drive *drive)
{
    LIDAR_STAGE.destroy(drive->lidar);
    MAPPER_STAGE.destroy(drive->mapper);
    metrics_free(&drive->metrics);
    run_state_free(&drive->run_state);
    world_free(&drive->world);
    free(drive);
}

static void move(struct scripted_drive *drive, struct drive_message command)
{
    struct robot_model *body = &drive->body;
    struct wheels_message before = body->wheels;
    drive->now_ns += nanoseconds(STEP_S);
    robot_model_move(body, &drive->world, command, STEP_S, drive->now_ns);
    world_advance(&drive->world, seconds(drive->now_ns), STEP_S, position(body->pose),
                  drive->settings.robot.radius_m);
    double distance_m =
        (body->wheels.left_m - before.left_m + body->wheels.right_m - before.right_m) / 2;
    double turn = wrap_angle(body->wheels.yaw - before.yaw) + drive->extra_turn_rad_s * STEP_S;
    drive->odom = pose_after_arc(drive->odom, distance_m, turn);
}

void scripted_drive_drive(struct scripted_drive *drive, struct drive_message command, int scans)
{
    if (drive->now_ns == 0) {
        send_odometry(drive);
        send_sweep(drive);
    }
    for (int i = 0; i < scans; i++) {
        move(drive, command);
        send_odometry(drive);
        move(drive, command);
        if (drive->odometry_is_late)
            send_sweep(drive);
        send_odometry(drive);
        if (!drive->odometry_is_late)
            send_sweep(drive);
    }
}

void scripted_drive_go(struct scripted_drive *drive, double x, double y)
{
    struct point goal = {x, y};
    for (int scans = 0; distance(position(drive->body.pose), goal) > GOAL_TOLERANCE_M; scans++) {
        assert_true(scans < MAX_SCANS_TO_A_GOAL);
        double heading_error =
            wrap_angle(bearing(position(drive->body.pose), goal) - drive->body.pose.yaw);
        double speed_m_s = fabs(heading_error) < MAX_HEADING_ERROR_RAD ? SPEED_M_S : 0;
        double turn_rad_s = clamp(TURN_GAIN_PER_S * heading_error, -MAX_TURN_RAD_S, MAX_TURN_RAD_S);
        scripted_drive_drive(drive, (struct drive_message){speed_m_s, turn_rad_s}, 1);
    }
}

void scripted_drive_bump(struct scripted_drive *drive, double spin_m, double bound_m)
{
    struct drive_message ahead = {SPEED_M_S, 0};
    for (int scans = 0; scans == 0 || !drive->body.touching; scans++) {
        assert_true(scans < MAX_SCANS_TO_A_GOAL);
        scripted_drive_drive(drive, ahead, 1);
    }
    scripted_drive_drive(drive, ahead, (int)(spin_m / (SPEED_M_S * 2 * STEP_S)));
    drive->spins++;
    drive->spun_m = bound_m;
    scripted_drive_drive(drive, (struct drive_message){0, 0}, 1);
}

const char *scripted_drive_warning(const struct scripted_drive *drive, const char *code)
{
    const struct warning *warning = warnings_find(&drive->run_state.warnings, code);
    return warning ? warning->text : NULL;
}

void scripted_drive_finish(struct scripted_drive *drive)
{
    MAPPER_STAGE.on_message(drive->mapper, &(struct message){TOPIC_FINISH, stamp_of(drive)});
}

static void restore(void *mapper, const struct message *message)
{
    MAPPER_STAGE.restore(mapper, message);
}

void scripted_drive_restart(struct scripted_drive *drive)
{
    MAPPER_STAGE.destroy(drive->mapper);
    drive->mapper = MAPPER_STAGE.create(&drive->settings, &drive->out);
    drive->sent[TOPIC_POSE] = 0;
    if (!drive->loses_graph)
        state_records_send(drive->run_state.resume.graph.records, true, drive->now_ns,
                           &(struct publisher){restore, drive->mapper});
    struct box all = box_tiles(map_known_box(&drive->metrics.map));
    struct cells tiles = {0};
    FOR_EACH_CELL (tile, all)
        LIST_ADD(&tiles, tile);
    map_send_tiles(&drive->metrics.map, &tiles, true, drive->now_ns,
                   &(struct publisher){restore, drive->mapper});
    restore(drive->mapper, &(struct message){TOPIC_POSE, drive->now_ns, .pose = drive->pose});
    free(tiles.at);
}

double scripted_drive_worst_error_m(const struct scripted_drive *drive)
{
    const struct run_state *run_state = &drive->run_state;
    double worst_m = 0;
    for (size_t i = 0; i < run_state->trajectory.count; i++)
        worst_m = max_d(worst_m, distance(position(run_state->trajectory.at[i].pose),
                                          position(run_state->truth.at[i].pose)));
    return worst_m;
}

double scripted_drive_wrong_cells(const struct scripted_drive *drive)
{
    return metrics_score(&drive->metrics, &drive->world).wrong_cells;
}

int scripted_drive_occupied_cells(const struct scripted_drive *drive,
                                  struct scripted_drive_area area)
{
    struct box box = cells_of(area);
    int occupied = 0;
    FOR_EACH_CELL (c, box)
        occupied += map_log_odds(&drive->metrics.map, c) > 0;
    return occupied;
}
