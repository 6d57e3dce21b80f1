/* Points and poses in the plane: metres and radians, x forward, y left. */
#pragma once
#include "common/util/list.h"

#include <math.h>

#define PI 3.14159265358979323846

struct point {
    double x, y;
};
struct pose {
    double x, y, yaw;
};
struct points LIST_OF(struct point);
struct poses LIST_OF(struct pose);

static inline double radians(double angle_deg)
{
    return angle_deg * (PI / 180);
}

static inline double degrees(double angle_rad)
{
    return angle_rad * (180 / PI);
}

/* Unlike fmin and fmax these compile to one instruction; nothing here is ever NaN. */
static inline double min_d(double a, double b)
{
    return a < b ? a : b;
}

static inline double max_d(double a, double b)
{
    return a > b ? a : b;
}

static inline double clamp(double value, double low, double high)
{
    return min_d(max_d(value, low), high);
}

static inline double square(double value)
{
    return value * value;
}

/* Into [-pi, pi]. */
static inline double wrap_angle(double angle)
{
    return fabs(angle) <= PI ? angle : remainder(angle, 2 * PI);
}

static inline struct point position(struct pose pose)
{
    return (struct point){pose.x, pose.y};
}

static inline double distance(struct point a, struct point b)
{
    return sqrt(square(a.x - b.x) + square(a.y - b.y));
}

static inline double bearing(struct point from, struct point to)
{
    return atan2(to.y - from.y, to.x - from.x);
}

static inline struct point point_lerp(struct point a, struct point b, double share)
{
    return (struct point){a.x + share * (b.x - a.x), a.y + share * (b.y - a.y)};
}

static inline struct point point_towards(struct point from, double angle, double length)
{
    return (struct point){from.x + length * cos(angle), from.y + length * sin(angle)};
}

/* A point given in `frame`, in the frame that `frame` itself is given in; and the reverse. */
struct point point_from_frame(struct pose frame, struct point local);
struct point point_in_frame(struct pose frame, struct point outer);
struct pose pose_compose(struct pose frame, struct pose local);
struct pose pose_relative(struct pose frame, struct pose outer);
struct pose pose_inverse(struct pose pose);
/* Turns the short way round. A share outside [0, 1] extrapolates. */
struct pose pose_lerp(struct pose a, struct pose b, double share);
/* After driving an arc of that length and that change of heading. */
struct pose pose_after_arc(struct pose start, double length, double turn);

/* How far along a..b, from 0 to 1, its point nearest to p lies. */
double segment_closest_fraction(struct point a, struct point b, struct point p);
/* That point. */
struct point segment_closest_point(struct point a, struct point b, struct point p);
double path_length(const struct poses *path);
