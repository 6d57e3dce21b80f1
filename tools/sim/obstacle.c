#include "tools/sim/obstacle.h"

/* An obstacle does not appear or move within this distance of the robot's outline. */
#define CLEARANCE_M 0.1
#define DEFAULT_SIZE_M 0.3
/* Replaces a zero divisor. */
#define EPSILON 1e-12

struct obstacle obstacle_default(void)
{
    return (struct obstacle){
        NAN, NAN, DEFAULT_SIZE_M, DEFAULT_SIZE_M, .until_s = INFINITY, .within_m = INFINITY};
}

static struct point rotated(struct point v, double angle_rad)
{
    return angle_rad == 0 ? v : point_from_frame((struct pose){0, 0, angle_rad}, v);
}

double obstacle_distance(const struct obstacle *obstacle, struct point p)
{
    if (obstacle->round)
        return max_d(distance(p, (struct point){obstacle->x, obstacle->y}) - obstacle->width / 2,
                     0);
    p = rotated((struct point){p.x - obstacle->x, p.y - obstacle->y}, -obstacle->yaw);
    return sqrt(square(max_d(fabs(p.x) - obstacle->width / 2, 0)) +
                square(max_d(fabs(p.y) - obstacle->height / 2, 0)));
}

/* The slab method, in the box's frame. `centre` is relative to the start of the ray. */
static struct ray_hit raycast_box(const struct obstacle *box, struct point centre,
                                  struct point along)
{
    double offsets[2] = {centre.x, centre.y}, direction[2] = {along.x, along.y};
    double half_sizes[2] = {box->width / 2, box->height / 2}, entry_m = 0, exit_m = INFINITY;
    struct point normal = along;
    for (int axis = 0; axis < 2; axis++) {
        double inverse = 1 / copysign(max_d(fabs(direction[axis]), EPSILON), direction[axis]);
        double a = (offsets[axis] - half_sizes[axis]) * inverse,
               b = (offsets[axis] + half_sizes[axis]) * inverse;
        if (min_d(a, b) > entry_m) {
            entry_m = min_d(a, b);
            normal = (struct point){axis == 0, axis == 1};
        }
        exit_m = min_d(exit_m, max_d(a, b));
    }
    return entry_m <= exit_m ? (struct ray_hit){entry_m, rotated(normal, box->yaw)}
                             : (struct ray_hit){INFINITY};
}

struct ray_hit obstacle_raycast(const struct obstacle *obstacle, struct point from,
                                struct point direction)
{
    struct point centre = {obstacle->x - from.x, obstacle->y - from.y};
    double ahead_m = centre.x * direction.x + centre.y * direction.y;
    double aside_m = fabs(centre.x * direction.y - centre.y * direction.x);
    /* A disc of this radius contains the obstacle, which rejects most rays cheaply. */
    double radius_m = (obstacle->width + (obstacle->round ? 0 : obstacle->height)) / 2;
    if (aside_m > radius_m)
        return (struct ray_hit){INFINITY};
    if (!obstacle->round)
        return raycast_box(obstacle, rotated(centre, -obstacle->yaw),
                           rotated(direction, -obstacle->yaw));
    double half_chord_m = sqrt(square(radius_m) - square(aside_m));
    double entry_m = max_d(ahead_m - half_chord_m, 0), scale = 1 / max_d(radius_m, EPSILON);
    return (struct ray_hit){
        ahead_m + half_chord_m < 0 ? INFINITY : entry_m,
        {(entry_m * direction.x - centre.x) * scale, (entry_m * direction.y - centre.y) * scale}};
}

void obstacle_advance(struct obstacle *obstacle, double time_s, double step_s, struct point robot,
                      double robot_radius_m)
{
    struct obstacle next = *obstacle;
    if (next.present) {
        next.x += next.vx * step_s;
        next.y += next.vy * step_s;
    }
    next.present |= time_s >= next.from_s && obstacle_distance(&next, robot) <= next.within_m;
    if (obstacle_distance(&next, robot) > robot_radius_m + CLEARANCE_M)
        *obstacle = next;
    bool open =
        next.open_s > 0 && fmod(time_s - next.from_s, next.shut_s + next.open_s) >= next.shut_s;
    obstacle->present &= time_s < obstacle->until_s && !open;
}

bool obstacle_is_fixed(const struct obstacle *obstacle)
{
    return obstacle->vx == 0 && obstacle->vy == 0;
}

bool obstacle_is_permanent(const struct obstacle *obstacle)
{
    return obstacle_is_fixed(obstacle) && obstacle->from_s == 0 && isinf(obstacle->until_s) &&
           isinf(obstacle->within_m) && obstacle->open_s == 0;
}

bool obstacle_is_opaque(const struct obstacle *obstacle)
{
    return !obstacle->hidden && obstacle->surface != SURFACE_GLASS;
}

bool obstacle_is_visible(const struct obstacle *obstacle)
{
    return obstacle_is_opaque(obstacle) && obstacle->surface != SURFACE_MIRROR;
}
