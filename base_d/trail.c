#include "base_d/trail.h"

#define SPACING_M 0.04
#define TOLERANCE_M 0.07 /* the diagonal of a cell of the map */

static bool has_point_within(const struct trail *trail, struct point p, double radius_m)
{
    for (size_t i = 0; i < trail->count && i < TRAIL_POINTS; i++)
        if (square(trail->points[i].x - p.x) + square(trail->points[i].y - p.y) < square(radius_m))
            return true;
    return false;
}

void trail_add(struct trail *trail, struct point robot)
{
    if (!has_point_within(trail, robot, SPACING_M))
        trail->points[trail->count++ % TRAIL_POINTS] = robot;
}

bool trail_passes(const struct trail *trail, struct point p)
{
    return has_point_within(trail, p, TOLERANCE_M);
}

void trail_move(struct trail *trail, struct pose before, struct pose after)
{
    for (size_t i = 0; i < trail->count && i < TRAIL_POINTS; i++)
        trail->points[i] = point_from_frame(after, point_in_frame(before, trail->points[i]));
}
