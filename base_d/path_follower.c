#include "base_d/path_follower.h"

#include "base_d/obstacle_memory.h"
#include "common/messages/scan.h"

#include <assert.h>

#define GOAL_TOLERANCE_M 0.04
#define YAW_TOLERANCE_RAD 0.08
#define STEERING_GAIN 3.0 /* rad/s for each radian of error */
/* The robot drives at full speed up to the first heading error, and rotates in place from the
 * second. */
#define FULL_SPEED_ERROR_RAD 0.3
#define ROTATE_IN_PLACE_RAD 1.0
#define MIN_LOOKAHEAD_M 0.1
#define CUSP_RAD 1.8 /* the robot drives right up to a sharper turn than this */
/* Steering keeps this much more clearance than the collision monitor needs, so that the monitor
 * does not brake. */
#define EXTRA_CLEARANCE_M 0.008
#define MAX_DETOUR_RAD 1.9 /* enough to leave a corner in which the robot was started */
#define DETOUR_STEP_RAD 0.05
#define MAX_CROSS_TRACK_M 0.5 /* further from the path, the follower reports it as blocked */
#define MAX_SIDESTEP_M 0.15   /* from the path */
#define MIN_PROGRESS_M 0.02
#define MIN_TURN_PROGRESS_RAD 0.1
#define PROGRESS_TIMEOUT_S 2.5 /* in addition to the time for a 180 degree turn */
#define SEGMENT_TIE_M 1e-3     /* of two segments that are equally near, the later one is chosen */
/* The turn rate is at most sqrt(factor * acceleration * error). A factor of 2 would need the full
 * angular deceleration to stop at the target heading. */
#define TURN_BRAKING_FACTOR 1.3
/* Noise in the scans can let the robot into a slot that is too narrow for its margin, and then keep
 * it there. After this long without progress, it may retrace its trail slowly. It then keeps this
 * smaller margin at its sides, and still needs this much free way ahead. */
#define RETRACE_DELAY_S 1.0
#define RETRACE_SPEED_MPS 0.05
#define RETRACE_MARGIN_M 0.005 /* the lowest value of base.margin_m */
#define RETRACE_AHEAD_M 0.15
#define RETRACE_MAX_DETOUR_RAD 0.6
#define RETRACE_CLEARANCE_STEP_M 0.003
enum { LOOKAHEAD_STEPS = 4 }; /* from base.lookahead_m down to MIN_LOOKAHEAD_M */

static struct point waypoint(const struct path_follower *follower, size_t i)
{
    assert(i < follower->path.count);
    return position(follower->path.at[i]);
}

static bool has_narrow_fov(const struct path_follower *follower)
{
    return follower->settings->lidar.fov_deg < OMNIDIRECTIONAL_FOV_DEG;
}

/* Whether the lidar already sees the direction `yaw`, within the central two thirds of its field of
 * view, while the robot drives from waypoint i to i + 1. */
static bool segment_covers_heading(const struct path_follower *follower, size_t i, double yaw)
{
    struct point a = waypoint(follower, i), b = waypoint(follower, i + 1);
    return distance(a, b) > GOAL_TOLERANCE_M &&
           fabs(wrap_angle(yaw - bearing(a, b))) < radians(follower->settings->lidar.fov_deg) / 3;
}

static bool needs_rotation(const struct path_follower *follower, size_t i)
{
    double yaw = follower->path.at[i].yaw;
    return has_narrow_fov(follower) && !segment_covers_heading(follower, i - 1, yaw) &&
           !segment_covers_heading(follower, i, yaw);
}

/* The first waypoint that is half the look-ahead distance from waypoint i, in the direction `step`
 * (1 or -1); or the end of the path. */
static struct point neighbour_of(const struct path_follower *follower, size_t i, int step)
{
    size_t other = i, last = step > 0 ? follower->path.count - 1 : 0;
    while (other != last && distance(waypoint(follower, other), waypoint(follower, i)) <
                                follower->settings->base.lookahead_m / 2)
        other += (size_t)step;
    return waypoint(follower, other);
}

/* Whether the path turns back at waypoint i. The robot goes there for the view, which it would miss
 * if the look-ahead point cut the turn short. */
static bool is_cusp(const struct path_follower *follower, size_t i)
{
    struct point before = neighbour_of(follower, i, -1), after = neighbour_of(follower, i, 1);
    struct point here = waypoint(follower, i);
    return distance(before, here) > GOAL_TOLERANCE_M && distance(here, after) > GOAL_TOLERANCE_M &&
           fabs(wrap_angle(bearing(here, after) - bearing(before, here))) > CUSP_RAD;
}

static void select_next_stop(struct path_follower *follower)
{
    follower->segment = follower->stop;
    follower->rotating = follower->retracing = false;
    follower->min_remaining_m = follower->min_error_rad = INFINITY;
    follower->stalled_s = 0;
    if (follower->stop + 1 >= follower->path.count) {
        follower->state = FOLLOW_ARRIVED;
        return;
    }
    do
        follower->stop++;
    while (follower->stop + 1 < follower->path.count && !needs_rotation(follower, follower->stop) &&
           !is_cusp(follower, follower->stop));
}

void path_follower_start(struct path_follower *follower)
{
    follower->state = follower->path.count ? FOLLOW_DRIVING : FOLLOW_IDLE;
    follower->stop = 0;
    if (follower->path.count == 1) {
        struct pose only = follower->path.at[0];
        LIST_ADD(&follower->path, only);
    }
    if (follower->path.count)
        select_next_stop(follower);
}

static struct point project_on_segment(const struct path_follower *follower, size_t segment,
                                       struct point p)
{
    struct point a = waypoint(follower, segment), b = waypoint(follower, segment + 1);
    return segment_closest_point(a, b, p);
}

/* Advances to the nearest segment, and returns the robot's projection on it. Only segments within
 * the look-ahead distance count, so that a loop in the path is not skipped. */
static struct point advance_segment(struct path_follower *follower, struct point robot)
{
    struct point projection = project_on_segment(follower, follower->segment, robot),
                 from = projection;
    double ahead_m = 0;
    for (size_t i = follower->segment + 1; i < follower->stop; i++) {
        ahead_m += distance(from, waypoint(follower, i));
        from = waypoint(follower, i);
        if (ahead_m > follower->settings->base.lookahead_m)
            break;
        struct point other = project_on_segment(follower, i, robot);
        if (distance(robot, other) <= distance(robot, projection) + SEGMENT_TIE_M) {
            follower->segment = i;
            projection = other;
        }
    }
    return projection;
}

static double remaining_length(const struct path_follower *follower, struct point from)
{
    double remaining_m = distance(from, waypoint(follower, follower->segment + 1));
    for (size_t i = follower->segment + 1; i < follower->stop; i++)
        remaining_m += distance(waypoint(follower, i), waypoint(follower, i + 1));
    return remaining_m;
}

/* The point `distance_m` further along the path than `from`, but not beyond the next stop. */
static struct point point_ahead(const struct path_follower *follower, struct point from,
                                double distance_m)
{
    for (size_t i = follower->segment + 1; i <= follower->stop; i++) {
        double length = distance(from, waypoint(follower, i));
        if (length > distance_m)
            return point_lerp(from, waypoint(follower, i), distance_m / length);
        distance_m -= length;
        from = waypoint(follower, i);
    }
    return from;
}

static bool direction_is_clear(const struct path_follower *follower, const struct points *obstacles,
                               double angle_rad, double length_m)
{
    const struct settings *settings = follower->settings;
    double radius_m = settings->robot.radius_m + settings->base.margin_m + EXTRA_CLEARANCE_M;
    return obstacle_memory_free_distance(obstacles, angle_rad, radius_m) >=
           min_d(length_m, OBSTACLE_RANGE_M);
}

/* Finds a clear direction, in the robot frame, for the requested sidestep. In a narrow
 * passage it tries a smaller offset, and then the other side. */
static bool choose_sidestep(const struct path_follower *follower, struct pose robot,
                            struct point projection, const struct points *obstacles,
                            double *angle_rad)
{
    static const double fractions[] = {1, 0.5, -1, -0.5};
    double lookahead_m = follower->settings->base.lookahead_m;
    struct sidestep sidestep = follower->sidestep;
    struct point ahead = point_in_frame(robot, point_ahead(follower, projection, lookahead_m));
    if (fabs(wrap_angle(atan2(ahead.y, ahead.x) - sidestep.axis_rad)) > ROTATE_IN_PLACE_RAD)
        return false; /* the path leads elsewhere */
    if (sidestep.offset_rad == 0 || distance(position(robot), projection) > MAX_SIDESTEP_M ||
        remaining_length(follower, projection) < lookahead_m)
        return false;
    for (size_t i = 0; i < COUNT_OF(fractions); i++) {
        *angle_rad = wrap_angle(sidestep.axis_rad + fractions[i] * sidestep.offset_rad);
        if (direction_is_clear(follower, obstacles, *angle_rad, lookahead_m))
            return true;
    }
    return false;
}

/* Finds the direction to drive in, in the robot frame. It takes the farthest look-ahead point with
 * a clear straight line to it, or else the smallest detour. Returns false if every direction is
 * blocked. */
static bool choose_direction(const struct path_follower *follower, struct pose robot,
                             struct point projection, const struct points *obstacles,
                             double *angle_rad)
{
    double max_lookahead_m = follower->settings->base.lookahead_m, length_m = 0, direct_rad = 0;
    for (int step = 0; step <= LOOKAHEAD_STEPS; step++) {
        double distance_m =
            max_lookahead_m + (MIN_LOOKAHEAD_M - max_lookahead_m) * step / LOOKAHEAD_STEPS;
        struct point target = point_in_frame(robot, point_ahead(follower, projection, distance_m));
        *angle_rad = atan2(target.y, target.x);
        if (direction_is_clear(follower, obstacles, *angle_rad, hypot(target.x, target.y)))
            return true;
        if (step <= LOOKAHEAD_STEPS / 2) {
            direct_rad = *angle_rad;
            length_m = min_d(hypot(target.x, target.y), MIN_LOOKAHEAD_M);
        }
    }
    /* Try the side that the robot already faces first, to avoid oscillation. */
    double first_side = direct_rad > 0 ? -1 : 1;
    for (int step = 0; step * DETOUR_STEP_RAD <= MAX_DETOUR_RAD; step++) {
        for (int side = 1; side >= -1; side -= 2) {
            *angle_rad = wrap_angle(direct_rad + first_side * side * step * DETOUR_STEP_RAD);
            if (direction_is_clear(follower, obstacles, *angle_rad, length_m))
                return true;
        }
    }
    return false;
}

/* Finds the direction near `direct_rad` that leaves the most room at the sides. */
static bool choose_widest_direction(const struct settings *settings, const struct points *obstacles,
                                    double direct_rad, double *angle_rad)
{
    double widest_m = settings->base.margin_m + EXTRA_CLEARANCE_M;
    for (int narrower = 0; widest_m - narrower * RETRACE_CLEARANCE_STEP_M > RETRACE_MARGIN_M;
         narrower++) {
        double radius_m = settings->robot.radius_m + widest_m - narrower * RETRACE_CLEARANCE_STEP_M;
        for (int step = 0; step * DETOUR_STEP_RAD <= RETRACE_MAX_DETOUR_RAD; step++) {
            for (int side = 1; side >= -1; side -= 2) {
                *angle_rad = wrap_angle(direct_rad + side * step * DETOUR_STEP_RAD);
                if (obstacle_memory_free_distance(obstacles, *angle_rad, radius_m) >=
                    RETRACE_AHEAD_M)
                    return true;
            }
        }
    }
    return false;
}

/* Finds a direction, in the robot frame, if the path leads back along the trail and the usual
 * margin has stopped the robot. */
static bool choose_retrace(const struct path_follower *follower, struct pose robot,
                           struct point projection, const struct points *obstacles,
                           double *angle_rad)
{
    if (!follower->retracing && follower->stalled_s < RETRACE_DELAY_S)
        return false;
    struct point ahead = point_ahead(follower, projection, RETRACE_AHEAD_M);
    double direct_rad = wrap_angle(bearing(position(robot), ahead) - robot.yaw);
    return remaining_length(follower, projection) > RETRACE_AHEAD_M &&
           trail_passes(&follower->trail, ahead) &&
           !direction_is_clear(follower, obstacles, direct_rad, RETRACE_AHEAD_M) &&
           choose_widest_direction(follower->settings, obstacles, direct_rad, angle_rad);
}

double path_follower_margin_m(const struct path_follower *follower)
{
    bool is_retracing = follower->retracing && follower->state == FOLLOW_DRIVING;
    return is_retracing ? RETRACE_MARGIN_M : follower->settings->base.margin_m;
}

static double turn_rate_for(const struct path_follower *follower, double error_rad)
{
    double braking_limit_rad_s = sqrt(follower->settings->robot.turn_acceleration_rps2 *
                                      TURN_BRAKING_FACTOR * fabs(error_rad));
    return copysign(min_d(STEERING_GAIN * fabs(error_rad), braking_limit_rad_s), error_rad);
}

void path_follower_give_up(struct path_follower *follower, struct point obstacle)
{
    follower->obstacle = obstacle;
    follower->state = FOLLOW_BLOCKED;
}

/* Stops, and records the obstacle nearest to the path ahead, for the planner to avoid. */
static struct velocity report_blocked(struct path_follower *follower, struct pose robot,
                                      struct point projection, const struct points *obstacles)
{
    struct point ahead =
        point_ahead(follower, projection, follower->settings->base.lookahead_m / 2);
    struct point target = point_in_frame(robot, ahead), nearest = target;
    for (size_t i = 0; i < obstacles->count; i++)
        if (i == 0 || distance(obstacles->at[i], target) < distance(nearest, target))
            nearest = obstacles->at[i];
    path_follower_give_up(follower, point_from_frame(robot, nearest));
    return (struct velocity){0, 0};
}

static void note_distance(struct path_follower *follower, double remaining_m)
{
    if (remaining_m < follower->min_remaining_m - MIN_PROGRESS_M) {
        follower->min_remaining_m = remaining_m;
        follower->min_error_rad = INFINITY;
        follower->stalled_s = 0;
    }
}

/* A turn that is slow, as on a rug, still counts as progress. It can do so only a limited number of
 * times in one place, because the error must reach a new minimum each time. */
static void note_heading(struct path_follower *follower, double error_rad)
{
    if (fabs(error_rad) < follower->min_error_rad - MIN_TURN_PROGRESS_RAD) {
        follower->min_error_rad = fabs(error_rad);
        follower->stalled_s = 0;
    }
}

static bool has_stalled(const struct path_follower *follower)
{
    return follower->stalled_s > PROGRESS_TIMEOUT_S + PI / follower->settings->robot.turn_rate_rps;
}

/* Rotates in place to the heading of the current stop. Before the last waypoint, it is enough to
 * have that heading in the central third of the field of view. A turn that stalls is left out,
 * since nothing blocks the path. */
static struct velocity rotate_to_heading(struct path_follower *follower, struct pose robot)
{
    double error_rad = wrap_angle(follower->path.at[follower->stop].yaw - robot.yaw);
    bool last = follower->stop + 1 == follower->path.count;
    double tolerance_rad =
        last ? YAW_TOLERANCE_RAD : radians(follower->settings->lidar.fov_deg) / 6;
    note_heading(follower, error_rad);
    follower->abandoned_turns += has_stalled(follower);
    bool must_turn = has_narrow_fov(follower) || (last && follower->turn_at_end);
    if (!must_turn || fabs(error_rad) < tolerance_rad || has_stalled(follower))
        select_next_stop(follower);
    if (follower->state != FOLLOW_DRIVING)
        return (struct velocity){0, 0};
    return (struct velocity){0, turn_rate_for(follower, error_rad)};
}

struct velocity path_follower_step(struct path_follower *follower, struct pose robot,
                                   const struct points *obstacles, double step_s)
{
    if (follower->state != FOLLOW_DRIVING)
        return (struct velocity){0, 0};
    struct point projection = advance_segment(follower, position(robot));
    double cross_track_m = distance(position(robot), projection),
           remaining_m = remaining_length(follower, projection);
    follower->stalled_s += step_s;
    if (!follower->rotating && remaining_m < GOAL_TOLERANCE_M &&
        cross_track_m < 2 * GOAL_TOLERANCE_M) {
        follower->rotating = true;
        follower->min_error_rad = INFINITY;
    }
    if (follower->rotating)
        return rotate_to_heading(follower, robot);
    note_distance(follower, remaining_m + cross_track_m);
    if (cross_track_m > MAX_CROSS_TRACK_M || has_stalled(follower))
        return report_blocked(follower, robot, projection, obstacles);
    double error_rad;
    follower->retracing = choose_retrace(follower, robot, projection, obstacles, &error_rad);
    if (!follower->retracing &&
        !choose_sidestep(follower, robot, projection, obstacles, &error_rad) &&
        !choose_direction(follower, robot, projection, obstacles, &error_rad))
        return (struct velocity){0, 0};
    if (fabs(error_rad) > FULL_SPEED_ERROR_RAD)
        note_heading(follower, error_rad);
    const struct robot_settings *limits = &follower->settings->robot;
    double turn_rad_s = turn_rate_for(follower, error_rad);
    double speed_fraction = clamp((ROTATE_IN_PLACE_RAD - fabs(error_rad)) /
                                      (ROTATE_IN_PLACE_RAD - FULL_SPEED_ERROR_RAD),
                                  0, 1);
    double max_mps = limits->wheel_speed_mps - fabs(turn_rad_s) * limits->wheel_separation_m / 2;
    if (follower->retracing)
        max_mps = min_d(max_mps, RETRACE_SPEED_MPS);
    double braking_limit_mps = sqrt(limits->acceleration_mps2 * (remaining_m + cross_track_m));
    return (struct velocity){speed_fraction * clamp(max_mps, 0, braking_limit_mps), turn_rad_s};
}
