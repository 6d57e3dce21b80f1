/* The simulator's ground truth: a floor plan, and box obstacles that can appear, move and
 * disappear. It provides ray casting and collision checks. All positions are in the map frame, in
 * metres. */
#pragma once
#include "tools/lib/mapfile/floor_plan.h"

/* An axis-aligned box from `obstacles:` in the world's YAML file (see docs/simulator.md). */
struct obstacle {
    double x, y, width, height; /* centre and size, in metres */
    double vx, vy;              /* velocity, in m/s */
    double from_s, until_s;     /* it exists only between these times */
    double within_m;            /* it appears only once the robot is this close */
    bool hidden;                /* it blocks the robot, but the lidar does not see it */
    bool present;               /* it exists now */
};

struct world {
    struct floor_plan plan;
    struct LIST_OF(struct obstacle) obstacles;
};

/* Loads a map YAML file, or the demo world if `path` is NULL. Call world_free afterwards, even if
 * loading failed. */
bool world_load(struct world *world, const char *path, struct error *error);
/* Frees the floor plan and the obstacles, but not `world` itself. */
void world_free(struct world *world);

/* Updates the obstacles for a step of `step_s` that ends at `time_s`. An obstacle waits rather than
 * appear on the robot or move into it. */
void world_advance(struct world *world, double time_s, double step_s, struct point robot,
                   double robot_radius_m);
/* Returns true if the disc overlaps a wall, an obstacle or the area outside the plan. */
bool world_touches_solid(const struct world *world, struct point centre, double radius_m);
/* Returns true if the disc overlaps a free cell of the floor plan. Obstacles are ignored. */
bool world_touches_floor(const struct world *world, struct point centre, double radius_m);
/* Returns the distance in metres from `beam`, along its heading, to the first surface that a lidar
 * can see. Returns INFINITY if there is none within `max_range_m`. */
double world_raycast(const struct world *world, struct pose beam, double max_range_m);
