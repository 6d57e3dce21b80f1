#include "tools/sim/robot_model.h"

#define MAX_ACCELERATION_MPS2 2.5
#define MAX_TURN_ACCELERATION_RAD_S2 3.2
#define LDS01_REACH_M 3.5

#define RANGE_NOISE_M 0.01
#define RANGE_NOISE_SHARE 0.01
#define DROPOUT_SHARE 0.02

#define DISTANCE_ERROR 0.02
#define TURN_ERROR 0.03
#define GYRO_BIAS_DPS 0.05
/* Slip is a random walk: these are its standard deviations after one metre, or one radian. */
#define SLIP_M 0.01
#define SLIP_RAD 0.005

static double either_sign(struct random *random, double size)
{
    return random_below(random, 2) ? size : -size;
}

void body_init(struct body *body, const struct settings *settings, struct pose start)
{
    *body =
        (struct body){.settings = settings, .pose = start, .distance_scale = 1, .turn_scale = 1};
    body->slip = random_seeded(settings->run.seed, "slip");
    body->noise = random_seeded(settings->run.seed, "lidar");
    odom_history_add(&body->past, 0, start);
    if (settings->sim.drift) {
        body->distance_scale += either_sign(&body->slip, DISTANCE_ERROR);
        body->turn_scale += either_sign(&body->slip, TURN_ERROR);
        body->gyro_bias_rad_s = either_sign(&body->slip, radians(GYRO_BIAS_DPS));
    }
}

static void accelerate(struct body *body, struct drive_message command, double step_s)
{
    const struct robot_settings *robot = &body->settings->robot;
    double half_m = robot->wheel_separation_m / 2, most_mps = robot->wheel_speed_mps;
    double left = clamp(command.speed_mps - command.turn_rps * half_m, -most_mps, most_mps);
    double right = clamp(command.speed_mps + command.turn_rps * half_m, -most_mps, most_mps);
    double faster = MAX_ACCELERATION_MPS2 * step_s, tighter = MAX_TURN_ACCELERATION_RAD_S2 * step_s;
    struct drive_message *velocity = &body->velocity;
    velocity->speed_mps += clamp((left + right) / 2 - velocity->speed_mps, -faster, faster);
    velocity->turn_rps +=
        clamp((right - left) / (2 * half_m) - velocity->turn_rps, -tighter, tighter);
}

static void count_wheels(struct body *body, double way_m, double turn, double step_s)
{
    double half_m = body->settings->robot.wheel_separation_m / 2;
    if (body->settings->sim.drift) {
        turn += SLIP_RAD * sqrt(fabs(turn) + fabs(way_m)) * random_normal(&body->slip);
        way_m += SLIP_M * sqrt(fabs(way_m)) * random_normal(&body->slip);
    }
    way_m *= body->distance_scale;
    turn *= body->turn_scale;
    body->wheels.left_m += way_m - turn * half_m;
    body->wheels.right_m += way_m + turn * half_m;
    body->wheels.yaw = wrap_angle(body->wheels.yaw + turn + body->gyro_bias_rad_s * step_s);
}

void body_move(struct body *body, const struct world *world, struct drive_message command,
               double step_s, int64_t stamp_ns)
{
    accelerate(body, command, step_s);
    double way_m = body->velocity.speed_mps * step_s, turn = body->velocity.turn_rps * step_s;
    struct pose next = pose_after_arc(body->pose, way_m, turn);
    bool blocked = world_touches_solid(world, position(next), body->settings->robot.radius_m);
    body->collisions += blocked && !body->touching;
    body->touching = blocked || (body->touching && way_m == 0);
    body->distance_m += blocked ? 0 : fabs(way_m);
    body->pose = blocked ? (struct pose){body->pose.x, body->pose.y, next.yaw} : next;
    odom_history_add(&body->past, stamp_ns, body->pose);
    count_wheels(body, way_m, turn, step_s);
}

double body_lidar_reach(const struct body *body)
{
    return max_d(LDS01_REACH_M, body->settings->lidar.range_m);
}

double body_measure(struct body *body, const struct world *world, double bearing_rad,
                    int64_t stamp_ns)
{
    const struct lidar_settings *lidar = &body->settings->lidar;
    struct pose mount = {lidar->x_m, lidar->y_m, radians(lidar->yaw_deg) + bearing_rad};
    struct pose beam = pose_compose(odom_history_at(&body->past, stamp_ns), mount);
    double reach_m = body_lidar_reach(body), range_m = world_cast(world, beam, reach_m);
    if (body->settings->sim.noise && range_m <= reach_m) {
        range_m += max_d(RANGE_NOISE_M, RANGE_NOISE_SHARE * range_m) * random_normal(&body->noise);
        if (random_between(&body->noise, 0, 1) < DROPOUT_SHARE)
            return 0;
    }
    return range_m >= LIDAR_MIN_M && range_m <= reach_m ? range_m : 0;
}
