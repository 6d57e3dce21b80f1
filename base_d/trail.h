/* The last few metres that the robot has driven, in the map frame. Its body has fitted there, so it
 * may take that way again with less than the usual margin. */
#pragma once
#include "common/geometry/geometry.h"

enum { TRAIL_POINTS = 256 };

/* Zeroed, it is empty. */
struct trail {
    struct point points[TRAIL_POINTS]; /* a ring buffer */
    size_t count;                      /* of all that were ever added */
};

/* Records the robot's position, unless the trail already has a point there. */
void trail_add(struct trail *trail, struct point robot);

/* Whether the trail passes the point, within the error of a path that was planned along it. */
bool trail_passes(const struct trail *trail, struct point p);

/* Moves the trail as a loop closure has moved the odometry frame, from `before` to `after`. */
void trail_move(struct trail *trail, struct pose before, struct pose after);
