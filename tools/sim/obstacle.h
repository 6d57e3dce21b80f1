/* The things in a world that are not in its image: boxes and discs, with their surfaces and their
 * schedules. docs/simulator.md describes the keys. Positions are in the map frame, in metres. */
#pragma once
#include "common/geometry/geometry.h"

enum { MAX_OBSTACLES = 64 };

enum surface { SURFACE_MATTE, SURFACE_GLASS, SURFACE_MIRROR, SURFACE_DARK, SURFACE_COUNT };

struct obstacle {
    double x, y, width, height; /* centre and size, in metres */
    double vx, vy;              /* velocity, in m/s */
    double from_s, until_s;     /* it exists only between these times */
    double within_m;            /* it appears only once the robot is this close */
    bool hidden;                /* it blocks the robot, but the lidar does not see it */
    bool present;               /* it exists now */
    bool round;                 /* it is a disc whose diameter is `width` */
    double yaw;                 /* the direction of `width` */
    double shut_s, open_s;      /* if open_s is not 0, it is present and absent in turn */
    enum surface surface;
};

/* Where a ray meets a surface. */
struct ray_hit {
    double range_m;      /* INFINITY if the ray misses */
    struct point normal; /* the surface's unit normal, in either direction */
};

/* Returns a matte box of the default size that is always there. Its position is NaN. */
struct obstacle obstacle_default(void);
/* Returns the distance from `p` to the obstacle's outline, or 0 inside it. */
double obstacle_distance(const struct obstacle *obstacle, struct point p);
/* Intersects the obstacle with a ray along the unit vector `direction`, whether it is present or
 * not. */
struct ray_hit obstacle_raycast(const struct obstacle *obstacle, struct point from,
                                struct point direction);
/* Updates the obstacle for a step of `step_s` that ends at `time_s`. It waits rather than appear on
 * the robot or move into it. */
void obstacle_advance(struct obstacle *obstacle, double time_s, double step_s, struct point robot,
                      double robot_radius_m);

/* Returns whether the obstacle never moves. */
bool obstacle_is_fixed(const struct obstacle *obstacle);
/* Returns whether the obstacle is always there, in the same place. */
bool obstacle_is_permanent(const struct obstacle *obstacle);
/* Returns whether beams do not pass through the obstacle. */
bool obstacle_is_opaque(const struct obstacle *obstacle);
/* Returns whether a lidar next to the obstacle sees it from any direction. */
bool obstacle_is_visible(const struct obstacle *obstacle);
