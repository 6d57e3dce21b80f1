#include "tools/sim/simulation.h"

#include "common/messages/localization.h"
#include "tools/sim/reachable_area.h"
#include "tools/sim/true_floor.h"

#include <string.h>

#define STEP_S 0.1
/* Like the real motor board, the robot stops if no command arrives for this long. */
#define COMMAND_TIMEOUT_S 0.5
/* A base that is still driving this long after the end will not stop by itself. */
#define MAX_BRAKING_S 2.0
/* A start further than this from the origin is outside any map. */
#define MAX_START_M 1e5
/* The robot is at rest if its speed (m/s) and turn rate (rad/s) add up to less than this. */
#define AT_REST_EPSILON 1e-9
enum { STEPS_PER_SCAN = 2, STEPS_PER_SECOND = 10 };

static bool is_clear(const struct world *world, struct pose start, double radius_m)
{
    return fabs(start.x) <= MAX_START_M && fabs(start.y) <= MAX_START_M &&
           !world_touches_solid(world, position(start), radius_m);
}

static void take_sensor_errors(const struct sensor_errors *errors, struct sim_settings *sim)
{
    if (sim->lidar_gaps == 0)
        sim->lidar_gaps = errors->lidar_gaps;
    if (sim->wheel_mismatch == 0)
        sim->wheel_mismatch = errors->wheel_mismatch;
    if (sim->lidar_yaw_error_deg == 0)
        sim->lidar_yaw_error_deg = errors->lidar_yaw_error_deg;
    if (sim->stamp_delay_s == 0)
        sim->stamp_delay_s = errors->stamp_delay_s;
}

bool simulation_set_start(const struct world *world, bool given, struct pose *start,
                          struct settings *settings, struct error *error)
{
    double radius_m = settings->robot.radius_m;
    if (settings->sim.world_errors)
        take_sensor_errors(&world->errors, &settings->sim);
    for (size_t i = 0; i < world->carries.count; i++) {
        struct point p = {world->carries.at[i].x, world->carries.at[i].y};
        if (max_d(fabs(p.x), fabs(p.y)) > MAX_START_M ||
            plan_touches(&world->plan, p, radius_m, false))
            return fail(error,
                        "carries.%zu puts the robot at %g,%g, which is inside or against a wall, "
                        "or outside the map",
                        i, p.x, p.y);
    }
    const char *source = given ? "--start" : "robot_start:";
    if (!given && world->has_start) {
        *start = world->start;
        given = true;
    }
    if (!given || !is_clear(world, *start, radius_m)) {
        struct point picked = {0, 0};
        if (!reachable_area_pick_start(&world->plan, &picked) ||
            !is_clear(world, (struct pose){picked.x, picked.y, 0}, radius_m))
            return fail(error, "no floor is wide enough for the robot; check `negate:`, "
                               "`resolution:` and `free_thresh:`");
        if (given)
            return fail(error,
                        "%s %g,%g is inside or against a wall, or outside the map; leave it "
                        "out, or try --start %.3f,%.3f,0",
                        source, start->x, start->y, picked.x, picked.y);
        *start = (struct pose){picked.x, picked.y, 0};
    }
    settings->mapper.origin_x_m = start->x;
    settings->mapper.origin_y_m = start->y;
    settings->mapper.origin_yaw_rad = wrap_angle(start->yaw);
    return true;
}

void simulation_init(struct simulation *simulation, struct world *world,
                     const struct settings *settings)
{
    const struct mapper_settings *mapper = &settings->mapper;
    struct pose start = {mapper->origin_x_m, mapper->origin_y_m, mapper->origin_yaw_rad};
    *simulation = (struct simulation){.world = world};
    robot_model_init(&simulation->body, settings, start);
    metrics_init(&simulation->metrics, world, position(start));
    world->random = random_seeded(settings->run.seed, "people");
    world_advance(world, 0, 0, position(start), settings->robot.radius_m);
}

void simulation_free(struct simulation *simulation)
{
    metrics_free(&simulation->metrics);
}

/* The first pose gives the frame for the live coverage; the score takes that of all poses. */
void simulation_on_pose(struct simulation *simulation, const struct pose_message *pose,
                        int64_t stamp_ns)
{
    if (!simulation->fits_frame || !simulation->is_sure)
        return;
    bool is_first = simulation->frame_fit.count == 0;
    frame_fit_add(&simulation->frame_fit, odom_history_at(&simulation->body.past, stamp_ns),
                  (struct pose){pose->x, pose->y, pose->yaw});
    if (is_first)
        metrics_set_frame(&simulation->metrics, frame_fit_result(&simulation->frame_fit));
}

void simulation_on_message(void *receiver, const struct message *message)
{
    struct simulation *simulation = receiver;
    if (message->topic == TOPIC_DRIVE) {
        simulation->command = message->drive;
        simulation->commanded_ns = simulation->now_ns;
    } else if (message->topic == TOPIC_MAP) {
        metrics_on_map(&simulation->metrics, message);
    } else if (message->topic == TOPIC_POSE) {
        simulation_on_pose(simulation, &message->pose, message->stamp_ns);
    } else if (message->topic == TOPIC_LOCALIZATION) {
        simulation->is_sure = strcmp(message->localization.state, LOCALIZATION_SURE) == 0;
    } else if (message->topic == TOPIC_ROUTE) {
        simulation->route_pending = true;
    } else if (!simulation->over) {
        simulation->over =
            (message->topic == TOPIC_MISSION && !strcmp(message->mission.state, "done")) ||
            (message->topic == TOPIC_CONTROL && !strcmp(message->control.command, "stop"));
        simulation->over_ns = simulation->now_ns;
    }
}

/* Publishes one lidar revolution that ends now. With sim.drift each beam has its own time, so the
 * scan is distorted by the robot's motion as a real one is. */
static void publish_sweep(struct simulation *simulation, const struct publisher *out)
{
    struct robot_model *body = &simulation->body;
    size_t count = (size_t)body->settings->sim.beams;
    float *ranges = xcalloc(count, sizeof *ranges);
    double beam_s = body->settings->sim.drift ? LIDAR_SCAN_PERIOD_S / (double)count : 0;
    struct sweep_message sweep = {0,
                                  2 * PI / (double)count,
                                  beam_s * (double)(count - 1),
                                  beam_s,
                                  LIDAR_MIN_M,
                                  robot_model_max_range_m(body),
                                  {ranges, count}};
    for (size_t i = 0; i < count; i++) {
        double bearing_rad = (double)i * sweep.angle_step_rad;
        int64_t stamp_ns = simulation->now_ns - nanoseconds(beam_s * (double)(count - 1 - i));
        ranges[i] =
            (float)robot_model_measure_range(body, simulation->world, bearing_rad, stamp_ns);
    }
    publish(out, &(struct message){TOPIC_SWEEP, simulation->now_ns, .sweep = sweep});
    free(ranges);
}

void simulation_publish_truth(const struct simulation *simulation, const struct publisher *out)
{
    const struct robot_model *body = &simulation->body;
    struct truth_message truth = {body->pose.x,
                                  body->pose.y,
                                  body->pose.yaw,
                                  body->distance_m,
                                  metrics_coverage(&simulation->metrics),
                                  body->collisions};
    publish(out, &(struct message){TOPIC_TRUTH, simulation->now_ns, .truth = truth});
}

/* Passes one scan through the stages. Without a new route the optimiser only updates its copy of
 * the map, so it then runs only once a second. */
static bool run_scan_cycle(struct simulation *simulation, const struct pipeline *pipeline,
                           bool whole_second, struct error *error)
{
    int64_t now_ns = simulation->now_ns;
    publish_sweep(simulation, &pipeline->out);
    if (!pipeline_run_stage(pipeline, LIDAR_D, now_ns, error) ||
        !pipeline_run_stage(pipeline, MAPPER_D, now_ns, error))
        return false;
    simulation_publish_truth(simulation, &pipeline->out);
    if (!pipeline_run_stage(pipeline, PLANNER_D, now_ns, error))
        return false;
    bool optimise = simulation->route_pending || whole_second;
    simulation->route_pending = false;
    return (!optimise || pipeline_run_stage(pipeline, OPTIMIZER_D, now_ns, error)) &&
           (!whole_second || pipeline_run_stage(pipeline, LAUNCHER, now_ns, error));
}

/* A carry waits while a person or a moving obstacle is in its place. */
static void carry_if_due(struct simulation *simulation)
{
    const struct world *world = simulation->world;
    if (simulation->carries_done == world->carries.count)
        return;
    struct carry carry = world->carries.at[simulation->carries_done];
    struct pose pose = {carry.x, carry.y, wrap_angle(carry.yaw)};
    if (seconds(simulation->now_ns) < carry.at_s ||
        !is_clear(world, pose, simulation->body.settings->robot.radius_m))
        return;
    robot_model_carry(&simulation->body, pose, simulation->now_ns);
    simulation->carries_done++;
}

void simulation_move(struct simulation *simulation, struct drive_message command, double step_s)
{
    struct robot_model *body = &simulation->body;
    const struct lidar_settings *lidar = &body->settings->lidar;
    sightings_update(&simulation->sightings, simulation->world,
                     point_from_frame(body->pose, (struct point){lidar->x_m, lidar->y_m}),
                     lidar->range_m);
    robot_model_move(body, simulation->world, command, step_s, simulation->now_ns);
    carry_if_due(simulation);
    world_advance(simulation->world, seconds(simulation->now_ns), step_s, position(body->pose),
                  body->settings->robot.radius_m);
}

struct score_message simulation_score(struct simulation *simulation)
{
    const struct world *world = simulation->world;
    if (simulation->fits_frame)
        metrics_set_frame(&simulation->metrics, frame_fit_result(&simulation->frame_fit));
    metrics_set_barriers(&simulation->metrics, world,
                         sightings_barriers(&simulation->sightings, world) |
                             obstacles_where(world, obstacle_is_permanent));
    struct score_message score = metrics_score(&simulation->metrics, world);
    for (size_t i = 0; i < world->obstacles.count; i++) {
        int64_t touches = simulation->body.invisible_touches[i];
        score.invisible_touches += touches;
        if (touches > score.most_touches_of_one)
            score.most_touches_of_one = touches;
    }
    score.visible_touches = simulation->body.collisions - score.invisible_touches;
    return score;
}

static void advance(struct simulation *simulation)
{
    if (seconds(simulation->now_ns - simulation->commanded_ns) > COMMAND_TIMEOUT_S)
        simulation->command = (struct drive_message){0, 0};
    simulation->now_ns += nanoseconds(STEP_S);
    simulation_move(simulation, simulation->command, STEP_S);
}

static bool has_ended(const struct simulation *simulation)
{
    struct drive_message velocity = simulation->body.velocity;
    bool at_rest = fabs(velocity.speed_mps) + fabs(velocity.turn_rps) < AT_REST_EPSILON;
    double braking_s = seconds(simulation->now_ns - simulation->over_ns);
    return simulation->over && (at_rest || braking_s > MAX_BRAKING_S);
}

bool simulation_run(struct simulation *simulation, const struct pipeline *pipeline,
                    struct error *error)
{
    const struct publisher *out = &pipeline->out;
    for (int64_t step = 0;; step++, advance(simulation)) {
        publish(out, &(struct message){TOPIC_WHEELS, simulation->now_ns,
                                       .wheels = simulation->body.wheels});
        if (!pipeline_run_stage(pipeline, BASE_D, simulation->now_ns, error))
            return false;
        if (step % STEPS_PER_SCAN)
            continue;
        if (!run_scan_cycle(simulation, pipeline, step % STEPS_PER_SECOND == 0, error))
            return false;
        if (has_ended(simulation))
            break;
    }
    publish(out,
            &(struct message){TOPIC_FINISH, simulation->now_ns, .finish = {"the mission is over"}});
    if (!pipeline_run_stage(pipeline, MAPPER_D, simulation->now_ns, error))
        return false;
    publish(out, &(struct message){TOPIC_SCORE, simulation->now_ns,
                                   .score = simulation_score(simulation)});
    return true;
}
