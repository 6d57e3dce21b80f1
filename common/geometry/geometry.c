#include "common/geometry/geometry.h"

/* An arc that turns less than this is treated as straight, to avoid dividing by zero. */
#define STRAIGHT_TURN_RAD 1e-9

/* Returns the cosine and the sine. Callers often transform many points with one frame, so the last
 * result is kept. Zero bypasses it, because 0 equals -0 but their sines differ. */
static struct point x_axis_of(double yaw)
{
    static _Thread_local double last_yaw;
    static _Thread_local struct point last_axis;
    if (yaw == 0)
        return (struct point){1, yaw};
    if (yaw != last_yaw) {
        last_yaw = yaw;
        last_axis = (struct point){cos(yaw), sin(yaw)};
    }
    return last_axis;
}

struct point point_from_frame(struct pose frame, struct point local)
{
    struct point axis = x_axis_of(frame.yaw);
    double c = axis.x, s = axis.y;
    return (struct point){frame.x + c * local.x - s * local.y, frame.y + s * local.x + c * local.y};
}

struct point point_in_frame(struct pose frame, struct point outer)
{
    struct point axis = x_axis_of(frame.yaw);
    double c = axis.x, s = axis.y, dx = outer.x - frame.x, dy = outer.y - frame.y;
    return (struct point){c * dx + s * dy, c * dy - s * dx};
}

struct pose pose_compose(struct pose frame, struct pose local)
{
    struct point p = point_from_frame(frame, position(local));
    return (struct pose){p.x, p.y, wrap_angle(frame.yaw + local.yaw)};
}

struct pose pose_relative(struct pose frame, struct pose outer)
{
    struct point p = point_in_frame(frame, position(outer));
    return (struct pose){p.x, p.y, wrap_angle(outer.yaw - frame.yaw)};
}

struct pose pose_inverse(struct pose pose)
{
    return pose_relative(pose, (struct pose){0, 0, 0});
}

struct pose pose_lerp(struct pose a, struct pose b, double fraction)
{
    struct point p = point_lerp(position(a), position(b), fraction);
    return (struct pose){p.x, p.y, wrap_angle(a.yaw + fraction * wrap_angle(b.yaw - a.yaw))};
}

struct pose pose_after_arc(struct pose start, double length, double turn)
{
    double chord = fabs(turn) < STRAIGHT_TURN_RAD ? length : length * sin(turn / 2) / (turn / 2);
    struct point p = point_towards(position(start), start.yaw + turn / 2, chord);
    return (struct pose){p.x, p.y, wrap_angle(start.yaw + turn)};
}

double segment_closest_fraction(struct point a, struct point b, struct point p)
{
    double dx = b.x - a.x, dy = b.y - a.y, squared_length = dx * dx + dy * dy;
    double projection = (p.x - a.x) * dx + (p.y - a.y) * dy;
    return squared_length > 0 ? clamp(projection / squared_length, 0, 1) : 0;
}

double path_length(const struct poses *path)
{
    double length = 0;
    for (size_t i = 1; i < path->count; i++)
        length += distance(position(path->at[i - 1]), position(path->at[i]));
    return length;
}

struct point segment_closest_point(struct point a, struct point b, struct point p)
{
    return point_lerp(a, b, segment_closest_fraction(a, b, p));
}

bool points_any_within(const struct points *points, struct point p, double radius_m)
{
    for (size_t i = 0; i < points->count; i++)
        if (distance(points->at[i], p) < radius_m)
            return true;
    return false;
}
