/* The true world: a floor plan, and boxes that come, move and go. */
#pragma once
#include "tools/lib/mapfile/floor_plan.h"

/* An entry of `obstacles:` in the world's YAML; docs/simulator.md has the keys. */
struct obstacle {
    double x, y, width, height, vx, vy, from_s, until_s, within_m;
    bool hidden, present;
};

struct world {
    struct floor_plan plan;
    struct LIST_OF(struct obstacle) obstacles;
};

/* The built-in flat for a NULL path. Release with world_free, whether it succeeded or not. */
bool world_load(struct world *world, const char *path, struct error *error);
void world_free(struct world *world);

/* Obstacles never appear on the robot or run into it: they wait. */
void world_advance(struct world *world, double time_s, double step_s, struct point robot,
                   double body_m);
/* Whether a disc overlaps anything solid. */
bool world_touches_solid(const struct world *world, struct point centre, double radius_m);
/* Whether a disc overlaps any floor. */
bool world_touches_floor(const struct world *world, struct point centre, double radius_m);
/* The distance to the first surface that a lidar sees; INFINITY beyond `most_m`. */
double world_cast(const struct world *world, struct pose beam, double most_m);
