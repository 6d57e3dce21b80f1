/* Rigid transforms in 3D, as ROS gives them: a translation and a unit quaternion. */
#pragma once
#include "common/geometry/geometry.h"

struct vector {
    double x, y, z;
};

struct transform {
    struct vector translation; /* in metres */
    struct vector axis;        /* the quaternion's x, y and z */
    double w;                  /* the quaternion's scalar part */
};
#define TRANSFORM_IDENTITY ((struct transform){.w = 1})

/* Scales the quaternion to length 1; all zeros become the identity rotation. Returns false if the
 * transform is not finite. */
bool transform_normalise(struct transform *transform);
/* Given `frame` as the pose of B in A, and `local` as that of C in B, returns that of C in A. */
struct transform transform_compose(struct transform frame, struct transform local);
/* Given the pose of B in A, returns the pose of A in B. */
struct transform transform_inverse(struct transform transform);
/* Projects onto the ground plane: x and y in metres, and the heading of the x axis in radians. */
struct pose transform_to_pose2d(struct transform transform);
/* Returns the cosine of the tilt of the z axis: 1 upright, 0 on its side, -1 upside down. */
double transform_tilt_cosine(struct transform transform);
