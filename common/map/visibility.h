/* What lies just behind a frontier, and from where a lidar would see it. */
#pragma once
#include "common/map/costmap.h"

enum { VISIBILITY_RAYS = 96 };
#define VISIBILITY_STEP_RAD (2 * PI / VISIBILITY_RAYS)

/* Lines of sight from one point outwards; ray i has the bearing i * VISIBILITY_STEP_RAD. */
struct visibility {
    struct point from;
    float depth_m[VISIBILITY_RAYS];
};

/* Unknown, beside free floor, and with room enough that floor may lie behind it. */
static inline bool costmap_is_frontier_at(const struct costmap *costmap, size_t index)
{
    return costmap->map.log_odds[index] == 0 && costmap->map.boundariness[index] > 0 &&
           costmap->inflation[index] <= costmap->tight_inflation;
}

/* A point up to `depth_m` into the unknown from that frontier cell. Aiming there and not at the
 * frontier rules out views along the edge of a shadow, which reveal nothing. */
struct point visibility_target(const struct costmap *costmap, struct cell frontier, double depth_m);
/* A ray ends at a wall, or once it has crossed so much unknown that there probably was one. */
void visibility_cast(struct visibility *sight, const struct costmap *costmap, struct point from,
                     double range_m);
/* The ray nearest to that point. */
int visibility_ray_to(const struct visibility *sight, struct point p);
bool visibility_contains(const struct visibility *sight, struct point p);
/* How far the mapper can be relied on to clear a cell. */
double visibility_range(const struct settings *settings);

/* `ray` may be up to a turn out of range. */
static inline double visibility_depth(const struct visibility *sight, int ray)
{
    return sight->depth_m[(ray + VISIBILITY_RAYS) % VISIBILITY_RAYS];
}
