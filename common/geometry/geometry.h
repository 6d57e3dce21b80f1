/* Points, poses and rigid transforms in the plane (SE(2)). Lengths are in metres and angles in
 * radians. x points forward, y points left, and angles increase counter-clockwise. */
#pragma once
#include "common/util/list.h"

#include <math.h>

#define PI 3.14159265358979323846

struct point {
    double x, y;
};
/* A position and a heading. A pose also defines a frame, whose x axis points along the heading. */
struct pose {
    double x, y, yaw;
};
struct points LIST_OF(struct point);
struct poses LIST_OF(struct pose);

/* Converts degrees to radians. */
static inline double radians(double angle_deg)
{
    return angle_deg * (PI / 180);
}

/* Converts radians to degrees. */
static inline double degrees(double angle_rad)
{
    return angle_rad * (180 / PI);
}

/* Returns the smaller number. Unlike fmin, it compiles to one instruction and does not handle
 * NaN. */
static inline double min_d(double a, double b)
{
    return a < b ? a : b;
}

/* Returns the larger number. Unlike fmax, it compiles to one instruction and does not handle
 * NaN. */
static inline double max_d(double a, double b)
{
    return a > b ? a : b;
}

/* Limits `value` to [low, high]. */
static inline double clamp(double value, double low, double high)
{
    return min_d(max_d(value, low), high);
}

/* Returns value * value. */
static inline double square(double value)
{
    return value * value;
}

/* Returns the equivalent angle in [-pi, pi]. */
static inline double wrap_angle(double angle)
{
    return fabs(angle) <= PI ? angle : remainder(angle, 2 * PI);
}

/* Returns the position of a pose, without its heading. */
static inline struct point position(struct pose pose)
{
    return (struct point){pose.x, pose.y};
}

/* Returns the Euclidean distance. */
static inline double distance(struct point a, struct point b)
{
    return sqrt(square(a.x - b.x) + square(a.y - b.y));
}

/* Returns the direction of the line from `from` to `to`, in [-pi, pi]. */
static inline double bearing(struct point from, struct point to)
{
    return atan2(to.y - from.y, to.x - from.x);
}

/* Interpolates linearly: a fraction of 0 gives `a`, and 1 gives `b`. */
static inline struct point point_lerp(struct point a, struct point b, double fraction)
{
    return (struct point){a.x + fraction * (b.x - a.x), a.y + fraction * (b.y - a.y)};
}

/* Returns the point at distance `length` from `from` in the direction `angle`. */
static inline struct point point_towards(struct point from, double angle, double length)
{
    return (struct point){from.x + length * cos(angle), from.y + length * sin(angle)};
}

/* Transforms a point from the local coordinates of `frame` to the outer frame, which is the one
 * that `frame` is given in. For example, it takes a point from the robot's frame to the map. */
struct point point_from_frame(struct pose frame, struct point local);
/* Transforms a point from the outer frame to the local coordinates of `frame`. */
struct point point_in_frame(struct pose frame, struct point outer);
/* Transforms a pose from local coordinates to the outer frame: frame * local. */
struct pose pose_compose(struct pose frame, struct pose local);
/* Transforms a pose from the outer frame to local coordinates: inverse(frame) * outer. */
struct pose pose_relative(struct pose frame, struct pose outer);
/* Returns the inverse transform: the outer origin as seen from `pose`. */
struct pose pose_inverse(struct pose pose);
/* Interpolates linearly, turning through the smaller angle. A fraction outside [0, 1]
 * extrapolates. */
struct pose pose_lerp(struct pose a, struct pose b, double fraction);
/* Returns the pose after driving `length` metres along a circular arc that changes the heading by
 * `turn` radians. */
struct pose pose_after_arc(struct pose start, double length, double turn);

/* Returns where the point closest to `p` lies on the segment, from 0 at `a` to 1 at `b`. */
double segment_closest_fraction(struct point a, struct point b, struct point p);
/* Returns the point on the segment from `a` to `b` that is closest to `p`. */
struct point segment_closest_point(struct point a, struct point b, struct point p);
/* Returns the length of the polyline through the poses. */
double path_length(const struct poses *path);
/* Whether any of the points is nearer to `p` than `radius_m`. */
bool points_any_within(const struct points *points, struct point p, double radius_m);
