/* The simulator's ground truth: a floor plan with obstacles, people and rugs. It provides ray
 * casting and collision checks. All positions are in the map frame, in metres. */
#pragma once
#include "common/util/random.h"
#include "tools/lib/mapfile/floor_plan.h"
#include "tools/sim/obstacle.h"
#include "tools/sim/person.h"

struct rug {
    double x, y, width, height, yaw; /* as for an obstacle */
    double slip,
        turn_slip; /* the fractions of the wheels' travel and of their turn that are lost */
};

/* The errors of the robot that goes with a world. Each has the meaning of the setting sim.NAME. */
struct sensor_errors {
    double lidar_gaps, wheel_mismatch, lidar_yaw_error_deg, stamp_delay_s;
};

/* At this time the robot is picked up and put down at this pose. */
struct carry {
    double at_s, x, y, yaw;
};

struct world {
    struct floor_plan plan;
    struct LIST_OF(struct obstacle) obstacles;
    struct LIST_OF(struct person) people;
    struct LIST_OF(struct rug) rugs;
    struct LIST_OF(struct carry) carries; /* in the order of their times */
    struct sensor_errors errors;
    bool has_start;
    struct pose start;    /* the default start, if has_start */
    struct random random; /* decides where the people walk */
};

/* Loads a map YAML file, generates the world with that name (see generator.h), or builds the demo
 * world if `path` is NULL. Call world_free afterwards, even if loading failed. */
bool world_load(struct world *world, const char *path, struct error *error);
/* Frees the floor plan and the lists, but not `world` itself. */
void world_free(struct world *world);

/* Updates the obstacles and the people for a step of `step_s` that ends at `time_s`. They wait
 * rather than appear on the robot or move into it. */
void world_advance(struct world *world, double time_s, double step_s, struct point robot,
                   double robot_radius_m);
/* Returns true if the disc overlaps a free cell (`is_free` true) or a solid cell (false). */
bool plan_touches(const struct floor_plan *plan, struct point centre, double radius_m,
                  bool is_free);
/* Returns true if the disc overlaps a wall, an obstacle or the area outside the plan. */
bool world_touches_structure(const struct world *world, struct point centre, double radius_m);
/* Returns true if the disc overlaps any of those, or a person. */
bool world_touches_solid(const struct world *world, struct point centre, double radius_m);
/* Returns the obstacle that the disc overlaps, if the lidar cannot see it and nothing visible is
 * nearer. Otherwise returns NULL. */
const struct obstacle *world_invisible_contact(const struct world *world, struct point centre,
                                               double radius_m);
/* Returns the rug under `p`, or NULL. */
const struct rug *world_rug_at(const struct world *world, struct point p);

/* Returns the range in metres that an ideal lidar reads along the heading of `beam`, through glass
 * and by way of mirrors. Returns INFINITY if nothing returns from within `max_range_m`. */
double world_raycast(const struct world *world, struct pose beam, double max_range_m);
/* Returns whether nothing opaque lies on the first `length_m` of the beam. */
bool world_is_in_view(const struct world *world, struct pose beam, double length_m);
