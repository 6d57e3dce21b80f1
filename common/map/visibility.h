/* Ray casting on the costmap: finds a target point just behind a frontier, and the region from
 * which a lidar would see that point. Points and bearings are in the map frame. */
#pragma once
#include "common/map/costmap.h"

enum { VISIBILITY_RAYS = 96 };
#define VISIBILITY_STEP_RAD (2 * PI / VISIBILITY_RAYS)

/* The visibility polygon of one point. Ray i has the bearing i * VISIBILITY_STEP_RAD. */
struct visibility {
    struct point from;
    float depth_m[VISIBILITY_RAYS];
};

/* Whether the cell is unknown and next to free space, and the robot might fit there if the walls in
 * the map are too thick. `index` is from box_index(map.box). */
static inline bool costmap_is_opening_at(const struct costmap *costmap, size_t index)
{
    return costmap->map.log_odds[index] == 0 && costmap->map.boundariness[index] > 0 &&
           costmap->inflation.cost[index] <= costmap->driven_max_cost;
}

/* Whether the cell is a frontier cell: unknown, next to free space, and far enough from obstacles
 * for the robot to fit there. `index` is from box_index(map.box). */
static inline bool costmap_is_frontier_at(const struct costmap *costmap, size_t index)
{
    return costmap->map.log_odds[index] == 0 && costmap->map.boundariness[index] > 0 &&
           costmap->inflation.cost[index] <= costmap->tight_max_cost;
}

/* Returns a point up to `depth_m` into the unknown space behind a frontier cell. Aiming at this
 * point instead of the frontier excludes views along the edge of an occluded area, which reveal
 * nothing. */
struct point visibility_target(const struct costmap *costmap, struct cell frontier, double depth_m);
/* Fills `visibility` by casting rays of up to `range_m` from a point. A ray ends at an occupied
 * cell, or after crossing so much unknown space that it has probably met an obstacle. The
 * point lies `depth_m` inside predicted floor, which does not count as unknown. */
void visibility_cast(struct visibility *visibility, const struct costmap *costmap,
                     struct point from, double range_m, double depth_m);
/* The index of the ray whose bearing is closest to that of `p`. */
int visibility_ray_to(const struct visibility *visibility, struct point p);
/* Whether `p` lies inside the visibility polygon. */
bool visibility_contains(const struct visibility *visibility, struct point p);
/* The range in metres within which the mapper reliably marks a visible cell as free. */
double visibility_range(const struct settings *settings);

/* The length of a ray in metres. The index wraps around, and may be as low as -VISIBILITY_RAYS. */
static inline double visibility_depth(const struct visibility *visibility, int ray)
{
    return visibility->depth_m[(ray + VISIBILITY_RAYS) % VISIBILITY_RAYS];
}
