#include "tools/sim/robot_model.h"

/* A robot that turns against an obstacle creeps by less than this, and is still touching it. */
#define RELEASE_M 0.02
#define MAX_ACCELERATION_MPS2 2.5
#define MAX_TURN_ACCELERATION_RAD_S2 3.2
#define LDS01_MAX_RANGE_M 3.5

/* The standard deviation of a range is the larger of a constant and a fraction of the range. */
#define RANGE_NOISE_M 0.01
#define RANGE_NOISE_FRACTION 0.01
#define DROPOUT_PROBABILITY 0.02

/* With sim.far_errors. The LDS-02's data sheet gives an accuracy of 3 % up to 6 m, and 5 % beyond.
 * These are taken as two standard deviations. */
#define FAR_NOISE_FRACTION 0.015
#define FARTHEST_NOISE_FRACTION 0.025
#define FARTHEST_FROM_M 6.0
/* The probability of a false reading grows with the square of the range, as the returned light
 * weakens. It is fitted to recordings (docs/simulator.md), which end at about the second range. */
#define FALSE_PROBABILITY_PER_M2 0.0006
#define FALSE_FITTED_TO_M 10.0
/* A false reading is off by up to this fraction of the range. It is an estimate. */
#define FALSE_ERROR_FRACTION 0.5

/* The sizes of the systematic odometry errors. Each run draws their signs. */
#define DISTANCE_SCALE_ERROR 0.02
#define TURN_SCALE_ERROR 0.03
#define GYRO_BIAS_DEG_S 0.05
/* Slip is a random walk: these are its standard deviations after one metre, or one radian. */
#define SLIP_M 0.01
#define SLIP_RAD 0.005

static double with_random_sign(struct random *random, double magnitude)
{
    return random_below(random, 2) ? magnitude : -magnitude;
}

void robot_model_init(struct robot_model *body, const struct settings *settings, struct pose start)
{
    *body = (struct robot_model){
        .settings = settings, .pose = start, .distance_scale = 1, .turn_scale = 1};
    body->slip = random_seeded(settings->run.seed, "slip");
    body->noise = random_seeded(settings->run.seed, "lidar");
    body->signals.random = random_seeded(settings->run.seed, "board");
    lidar_gaps_init(&body->gaps, settings->run.seed);
    body->posts = bearing_mask_of(settings->sim.posts);
    odom_history_add(&body->past, 0, start);
    if (settings->sim.drift) {
        body->distance_scale += with_random_sign(&body->slip, DISTANCE_SCALE_ERROR);
        body->turn_scale += with_random_sign(&body->slip, TURN_SCALE_ERROR);
        body->gyro_bias_rad_s = with_random_sign(&body->slip, radians(GYRO_BIAS_DEG_S));
    }
}

/* Limits each wheel's speed, then moves the velocity towards the command. */
static void accelerate(struct robot_model *body, struct drive_message command, double step_s)
{
    const struct robot_settings *robot = &body->settings->robot;
    double half_track_m = robot->wheel_separation_m / 2, max_mps = robot->wheel_speed_mps;
    double left_mps = clamp(command.speed_mps - command.turn_rps * half_track_m, -max_mps, max_mps);
    double right_mps =
        clamp(command.speed_mps + command.turn_rps * half_track_m, -max_mps, max_mps);
    double max_speed_change_mps = MAX_ACCELERATION_MPS2 * step_s;
    double max_turn_change_rad_s = MAX_TURN_ACCELERATION_RAD_S2 * step_s;
    struct drive_message *velocity = &body->velocity;
    double target_mps = (left_mps + right_mps) / 2;
    double target_rad_s = (right_mps - left_mps) / (2 * half_track_m);
    velocity->speed_mps +=
        clamp(target_mps - velocity->speed_mps, -max_speed_change_mps, max_speed_change_mps);
    velocity->turn_rps +=
        clamp(target_rad_s - velocity->turn_rps, -max_turn_change_rad_s, max_turn_change_rad_s);
}

/* Adds one step of motion to the encoder and gyro readings, with slip and systematic errors. The
 * encoders measure what the wheels did, and the gyro measures the true turn. */
static void update_odometry(struct robot_model *body, double true_turn_rad, double step_s)
{
    double travel_m = body->velocity.speed_mps * step_s;
    double turn_rad = body->velocity.turn_rps * step_s, skid_rad = true_turn_rad - turn_rad;
    double half_track_m = body->settings->robot.wheel_separation_m / 2;
    if (body->settings->sim.drift) {
        turn_rad += SLIP_RAD * sqrt(fabs(turn_rad) + fabs(travel_m)) * random_normal(&body->slip);
        travel_m += SLIP_M * sqrt(fabs(travel_m)) * random_normal(&body->slip);
    }
    travel_m *= body->distance_scale;
    turn_rad *= body->turn_scale;
    body->wheels.left_m += travel_m - turn_rad * half_track_m;
    body->wheels.right_m += travel_m + turn_rad * half_track_m;
    turn_rad += skid_rad * body->turn_scale;
    body->wheels.yaw = wrap_angle(body->wheels.yaw + turn_rad + body->gyro_bias_rad_s * step_s);
}

/* Returns the velocity that the turning wheels give the body, if nothing holds it. `rug` may
 * be NULL. */
static struct drive_message ground_velocity(const struct robot_model *body, const struct rug *rug)
{
    double half_track_m = body->settings->robot.wheel_separation_m / 2;
    double excess = body->settings->sim.wheel_mismatch / 2; /* of the right wheel over the mean */
    struct drive_message wheels = body->velocity;
    if (rug) {
        wheels.speed_mps *= 1 - rug->slip;
        wheels.turn_rps *= 1 - rug->turn_slip;
    }
    return (struct drive_message){wheels.speed_mps + excess * wheels.turn_rps * half_track_m,
                                  wheels.turn_rps + excess * wheels.speed_mps / half_track_m};
}

static void update_board_signals(struct robot_model *body, bool blocked, bool on_rug, double step_s)
{
    double rim_mps = body->velocity.turn_rps * body->settings->robot.wheel_separation_m / 2;
    struct board_motion motion = {
        {body->velocity.speed_mps - rim_mps, body->velocity.speed_mps + rim_mps},
        blocked ? 0 : body->ground.speed_mps,
        blocked,
        on_rug};
    if (body->settings->sim.board_signals)
        board_signals_update(&body->signals, motion, step_s, &body->wheels);
}

static void count_collision(struct robot_model *body, const struct world *world, struct point at)
{
    const struct obstacle *invisible =
        world_invisible_contact(world, at, body->settings->robot.radius_m);
    body->collisions++;
    if (invisible)
        body->invisible_touches[invisible - world->obstacles.at]++;
}

void robot_model_move(struct robot_model *body, const struct world *world,
                      struct drive_message command, double step_s, int64_t stamp_ns)
{
    accelerate(body, command, step_s);
    const struct rug *rug = world_rug_at(world, position(body->pose));
    body->ground = ground_velocity(body, rug);
    double travel_m = body->ground.speed_mps * step_s, turn_rad = body->ground.turn_rps * step_s;
    struct pose next = pose_after_arc(body->pose, travel_m, turn_rad);
    bool blocked = world_touches_solid(world, position(next), body->settings->robot.radius_m);
    /* A contact counts as one collision until the robot drives away from it. */
    if (blocked && !body->touching)
        count_collision(body, world, position(next));
    if (blocked)
        body->touched_at = position(body->pose);
    body->touching =
        blocked || (body->touching && distance(position(next), body->touched_at) < RELEASE_M);
    body->distance_m += blocked ? 0 : fabs(travel_m);
    body->pose = blocked ? (struct pose){body->pose.x, body->pose.y, next.yaw} : next;
    odom_history_add(&body->past, stamp_ns, body->pose);
    update_odometry(body, turn_rad, step_s);
    update_board_signals(body, blocked, rug != NULL, step_s);
}

void robot_model_carry(struct robot_model *body, struct pose pose, int64_t stamp_ns)
{
    body->pose = pose;
    body->touching = false;
    body->past = (struct odom_history){0};
    odom_history_add(&body->past, stamp_ns, pose);
}

double robot_model_max_range_m(const struct robot_model *body)
{
    return max_d(LDS01_MAX_RANGE_M, body->settings->lidar.range_m);
}

static double with_far_errors(struct random *noise, double range_m)
{
    double false_probability = FALSE_PROBABILITY_PER_M2 * square(min_d(range_m, FALSE_FITTED_TO_M));
    if (random_between(noise, 0, 1) < false_probability)
        return range_m * (1 + random_between(noise, -FALSE_ERROR_FRACTION, FALSE_ERROR_FRACTION));
    double fraction = range_m < FARTHEST_FROM_M ? FAR_NOISE_FRACTION : FARTHEST_NOISE_FRACTION;
    return range_m + max_d(RANGE_NOISE_M, fraction * range_m) * random_normal(noise);
}

static double with_noise(struct random *noise, double range_m)
{
    return range_m + max_d(RANGE_NOISE_M, RANGE_NOISE_FRACTION * range_m) * random_normal(noise);
}

double robot_model_measure_range(struct robot_model *body, const struct world *world,
                                 double bearing_rad, int64_t stamp_ns)
{
    const struct lidar_settings *lidar = &body->settings->lidar;
    const struct sim_settings *sim = &body->settings->sim;
    if (bearing_mask_contains(&body->posts, bearing_rad))
        return sim->post_range_m;
    struct pose mount = {lidar->x_m, lidar->y_m,
                         radians(lidar->yaw_deg + sim->lidar_yaw_error_deg) + bearing_rad};
    struct pose robot = odom_history_at(&body->past, stamp_ns - nanoseconds(sim->stamp_delay_s));
    double max_range_m = robot_model_max_range_m(body);
    /* A surface beyond the maximum range can give a false reading within it. */
    double reach_m = sim->far_errors ? max_range_m / (1 - FALSE_ERROR_FRACTION) : max_range_m;
    double range_m = world_raycast(world, pose_compose(robot, mount), reach_m);
    if (sim->lidar_gaps > 0 &&
        lidar_gaps_is_lost(&body->gaps, sim->lidar_gaps, bearing_rad, min_d(range_m, max_range_m)))
        return 0;
    if (sim->noise && range_m <= reach_m) {
        range_m = sim->far_errors ? with_far_errors(&body->noise, range_m)
                                  : with_noise(&body->noise, range_m);
        if (sim->lidar_gaps == 0 && random_between(&body->noise, 0, 1) < DROPOUT_PROBABILITY)
            return 0;
    }
    return range_m >= LIDAR_MIN_M && range_m <= max_range_m ? range_m : 0;
}
