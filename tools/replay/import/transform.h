/* Rigid motions in space, as ROS gives them. */
#pragma once
#include "common/geometry/geometry.h"

struct vector {
    double x, y, z;
};

struct transform {
    struct vector place;
    struct vector axis; /* the rotation as a unit quaternion: its x, y and z */
    double w;
};
#define TRANSFORM_IDENTITY ((struct transform){.w = 1})

/* Scales the quaternion to length 1; one of all zeros means no rotation. False if not finite. */
bool transform_normalise(struct transform *transform);
/* `local` is given in `frame`; the result is in what `frame` itself is given in. */
struct transform transform_compose(struct transform frame, struct transform local);
struct transform transform_inverse(struct transform transform);
/* Seen from above: the place, and the heading of the x axis. */
struct pose transform_flatten(struct transform transform);
/* The height of the z axis: 1 upright, 0 on its side, -1 upside down. */
double transform_uprightness(struct transform transform);
