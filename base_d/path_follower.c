#include "base_d/path_follower.h"

#include "base_d/obstacle_memory.h"
#include "common/messages/scan.h"

#define ARRIVED_M 0.04
#define FACING_RAD 0.08
#define STEERING_GAIN 3.0 /* rad/s for each radian of error */
/* Full speed up to the first error of heading; from the second on, turn on the spot. */
#define STRAIGHT_RAD 0.3
#define PIVOT_RAD 1.0
#define SHORTEST_AIM_M 0.1
#define COMFORT_M 0.008 /* steer for more room than the guard insists on, or it would brake */
#define DETOUR_RAD 1.9  /* enough to back out of a corner that it was set down in */
#define OFF_PATH_M 0.5
#define PROGRESS_M 0.02
#define TIMEOUT_S 2.5 /* beyond the time for half a turn */

static struct point vertex(const struct follower *follower, size_t i)
{
    return position(follower->path.at[i]);
}

static bool is_narrow(const struct follower *follower)
{
    return follower->settings->lidar.fov_deg < ALL_ROUND_FOV_DEG;
}

/* Whether driving from view-point i to i + 1 already shows what lies towards `yaw`. */
static bool travel_shows(const struct follower *follower, size_t i, double yaw)
{
    struct point a = vertex(follower, i), b = vertex(follower, i + 1);
    return distance(a, b) > ARRIVED_M &&
           fabs(wrap_angle(yaw - bearing(a, b))) < radians(follower->settings->lidar.fov_deg) / 3;
}

static bool needs_look(const struct follower *follower, size_t i)
{
    double yaw = follower->path.at[i].yaw;
    return is_narrow(follower) && !travel_shows(follower, i - 1, yaw) &&
           !travel_shows(follower, i, yaw);
}

static void head_for_next_stop(struct follower *follower)
{
    follower->segment = follower->stop;
    follower->looking = false;
    follower->best_left_m = INFINITY;
    follower->stalled_s = 0;
    if (follower->stop + 1 >= follower->path.count) {
        follower->state = FOLLOW_ARRIVED;
        return;
    }
    do
        follower->stop++;
    while (follower->stop + 1 < follower->path.count && !needs_look(follower, follower->stop));
}

void follower_start(struct follower *follower)
{
    follower->state = follower->path.count ? FOLLOW_DRIVING : FOLLOW_IDLE;
    follower->stop = 0;
    if (follower->path.count == 1) {
        struct pose only = follower->path.at[0];
        LIST_ADD(&follower->path, only);
    }
    if (follower->path.count)
        head_for_next_stop(follower);
}

static struct point foot_on(const struct follower *follower, size_t segment, struct point p)
{
    struct point a = vertex(follower, segment), b = vertex(follower, segment + 1);
    return segment_closest_point(a, b, p);
}

/* Moves on to the nearest segment close ahead, so that a loop in the path is not skipped. */
static struct point advance(struct follower *follower, struct point robot)
{
    struct point foot = foot_on(follower, follower->segment, robot), from = foot;
    double ahead_m = 0;
    for (size_t i = follower->segment + 1; i < follower->stop; i++) {
        ahead_m += distance(from, vertex(follower, i));
        from = vertex(follower, i);
        if (ahead_m > follower->settings->base.lookahead_m)
            break;
        struct point other = foot_on(follower, i, robot);
        if (distance(robot, other) <= distance(robot, foot) + 1e-3) {
            follower->segment = i;
            foot = other;
        }
    }
    return foot;
}

static double way_left(const struct follower *follower, struct point from)
{
    double left_m = distance(from, vertex(follower, follower->segment + 1));
    for (size_t i = follower->segment + 1; i < follower->stop; i++)
        left_m += distance(vertex(follower, i), vertex(follower, i + 1));
    return left_m;
}

static struct point point_ahead(const struct follower *follower, struct point from, double way_m)
{
    for (size_t i = follower->segment + 1; i <= follower->stop; i++) {
        double length = distance(from, vertex(follower, i));
        if (length > way_m)
            return point_lerp(from, vertex(follower, i), way_m / length);
        way_m -= length;
        from = vertex(follower, i);
    }
    return from;
}

static bool way_is_clear(const struct follower *follower, const struct points *around, double angle,
                         double length_m)
{
    const struct settings *settings = follower->settings;
    double radius_m = settings->robot.radius_m + settings->base.margin_m + COMFORT_M;
    return free_distance(around, angle, radius_m) >= min_d(length_m, OBSTACLE_REACH_M);
}

/* The direction to drive in, in the robot's frame: at the farthest aim that is in the clear, or
 * else the least way round. False if there is none. */
static bool choose_direction(const struct follower *follower, struct pose robot, struct point foot,
                             const struct points *around, double *angle)
{
    double far_m = follower->settings->base.lookahead_m, length_m = 0, direct = 0;
    for (int step = 0; step <= 4; step++) {
        double way_m = far_m + (SHORTEST_AIM_M - far_m) * step / 4;
        struct point aim = point_in_frame(robot, point_ahead(follower, foot, way_m));
        *angle = atan2(aim.y, aim.x);
        if (way_is_clear(follower, around, *angle, hypot(aim.x, aim.y)))
            return true;
        if (step <= 2) {
            direct = *angle;
            length_m = min_d(hypot(aim.x, aim.y), SHORTEST_AIM_M);
        }
    }
    double first_side = direct > 0 ? -1 : 1; /* the side that it faces already, against rocking */
    for (int step = 0; step * 0.05 <= DETOUR_RAD; step++) {
        for (int side = 1; side >= -1; side -= 2) {
            *angle = wrap_angle(direct + first_side * side * step * 0.05);
            if (way_is_clear(follower, around, *angle, length_m))
                return true;
        }
    }
    return false;
}

static double turn_towards(const struct follower *follower, double error)
{
    double can_brake = sqrt(follower->settings->robot.turn_acceleration_rps2 * 1.3 * fabs(error));
    return copysign(min_d(STEERING_GAIN * fabs(error), can_brake), error);
}

static struct velocity give_up(struct follower *follower, struct pose robot, struct point foot,
                               const struct points *around)
{
    struct point ahead = point_ahead(follower, foot, follower->settings->base.lookahead_m / 2);
    struct point wanted = point_in_frame(robot, ahead), nearest = wanted;
    for (size_t i = 0; i < around->count; i++)
        if (i == 0 || distance(around->at[i], wanted) < distance(nearest, wanted))
            nearest = around->at[i];
    follower->obstacle = point_from_frame(robot, nearest);
    follower->state = FOLLOW_BLOCKED;
    return (struct velocity){0, 0};
}

static bool has_stalled(struct follower *follower, double left_m, double step_s)
{
    follower->stalled_s += step_s;
    if (left_m < follower->best_left_m - PROGRESS_M) {
        follower->best_left_m = left_m;
        follower->stalled_s = 0;
    }
    return follower->stalled_s > TIMEOUT_S + PI / follower->settings->robot.turn_rate_rps;
}

static struct velocity look(struct follower *follower, struct pose robot)
{
    double error = wrap_angle(follower->path.at[follower->stop].yaw - robot.yaw);
    bool last = follower->stop + 1 == follower->path.count;
    double enough = last ? FACING_RAD : radians(follower->settings->lidar.fov_deg) / 6;
    if (!is_narrow(follower) || fabs(error) < enough)
        head_for_next_stop(follower);
    return (struct velocity){0,
                             follower->state == FOLLOW_DRIVING ? turn_towards(follower, error) : 0};
}

struct velocity follower_step(struct follower *follower, struct pose robot,
                              const struct points *around, double step_s)
{
    if (follower->state != FOLLOW_DRIVING)
        return (struct velocity){0, 0};
    struct point foot = advance(follower, position(robot));
    double off_m = distance(position(robot), foot), left_m = way_left(follower, foot);
    follower->looking |= left_m < ARRIVED_M && off_m < 2 * ARRIVED_M;
    if (follower->looking)
        return look(follower, robot);
    if (off_m > OFF_PATH_M || has_stalled(follower, left_m + off_m, step_s))
        return give_up(follower, robot, foot, around);
    double error;
    if (!choose_direction(follower, robot, foot, around, &error))
        return (struct velocity){0, 0};
    const struct robot_settings *limits = &follower->settings->robot;
    double turn_rps = turn_towards(follower, error);
    double share = clamp((PIVOT_RAD - fabs(error)) / (PIVOT_RAD - STRAIGHT_RAD), 0, 1);
    double most_mps = limits->wheel_speed_mps - fabs(turn_rps) * limits->wheel_separation_m / 2;
    double can_brake = sqrt(limits->acceleration_mps2 * (left_m + off_m));
    return (struct velocity){share * clamp(most_mps, 0, can_brake), turn_rps};
}
