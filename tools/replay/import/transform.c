#include "tools/replay/import/transform.h"

static struct vector scaled(struct vector v, double factor)
{
    return (struct vector){v.x * factor, v.y * factor, v.z * factor};
}

static struct vector sum(struct vector a, struct vector b)
{
    return (struct vector){a.x + b.x, a.y + b.y, a.z + b.z};
}

static double dot(struct vector a, struct vector b)
{
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

static struct vector cross(struct vector a, struct vector b)
{
    return (struct vector){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

/* Rotates v by the unit quaternion (q, w): v + w t + q x t, where t = 2 q x v. */
static struct vector rotated(struct transform by, struct vector v)
{
    struct vector t = scaled(cross(by.axis, v), 2);
    return sum(v, sum(scaled(t, by.w), cross(by.axis, t)));
}

bool transform_normalise(struct transform *transform)
{
    double length = sqrt(dot(transform->axis, transform->axis) + square(transform->w));
    transform->axis = scaled(transform->axis, length > 0 ? 1 / length : 0);
    transform->w = length > 0 ? transform->w / length : 1;
    return isfinite(length) && isfinite(dot(transform->translation, transform->translation));
}

struct transform transform_compose(struct transform frame, struct transform local)
{
    struct vector axis = sum(sum(scaled(local.axis, frame.w), scaled(frame.axis, local.w)),
                             cross(frame.axis, local.axis));
    return (struct transform){sum(frame.translation, rotated(frame, local.translation)), axis,
                              frame.w * local.w - dot(frame.axis, local.axis)};
}

struct transform transform_inverse(struct transform transform)
{
    transform.axis = scaled(transform.axis, -1);
    transform.translation = rotated(transform, scaled(transform.translation, -1));
    return transform;
}

struct pose transform_to_pose2d(struct transform transform)
{
    struct vector forward = rotated(transform, (struct vector){1, 0, 0});
    return (struct pose){transform.translation.x, transform.translation.y,
                         atan2(forward.y, forward.x)};
}

double transform_tilt_cosine(struct transform transform)
{
    return rotated(transform, (struct vector){0, 0, 1}).z;
}
