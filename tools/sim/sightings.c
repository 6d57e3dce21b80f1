#include "tools/sim/sightings.h"

#include "tools/sim/true_floor.h"

/* A beam that stops this short of an obstacle has reached it. */
#define SURFACE_TOLERANCE_M 1e-6

/* A door looks open only if a beam gets this far behind it. One that ends on the door's frame, or
 * at the lidar's range, is the same as one that ends on a thick door. */
#define OPEN_DEPTH_M 0.2

/* Looks at three points along the obstacle's longer axis. */
static bool is_in_view(const struct world *world, const struct obstacle *obstacle,
                       struct point lidar, double range_m)
{
    bool wide = obstacle->round || obstacle->width >= obstacle->height;
    for (int i = -1; i <= 1; i++) {
        struct point p = point_towards((struct point){obstacle->x, obstacle->y},
                                       obstacle->yaw + (wide ? 0 : PI / 2),
                                       i * (wide ? obstacle->width : obstacle->height) / 4);
        struct pose beam = {lidar.x, lidar.y, bearing(lidar, p)};
        struct point direction = {cos(beam.yaw), sin(beam.yaw)};
        double sine = fabs(sin(beam.yaw - obstacle->yaw - (wide ? 0 : PI / 2)));
        double length_m = obstacle->present ? obstacle_raycast(obstacle, lidar, direction).range_m
                                            : distance(lidar, p) + OPEN_DEPTH_M / sine;
        if (length_m <= range_m && world_is_in_view(world, beam, length_m - SURFACE_TOLERANCE_M))
            return true;
    }
    return false;
}

void sightings_update(struct sightings *sightings, const struct world *world, struct point lidar,
                      double range_m)
{
    for (size_t i = 0; i < world->obstacles.count; i++) {
        const struct obstacle *obstacle = &world->obstacles.at[i];
        uint64_t bit = UINT64_C(1) << i;
        uint64_t *seen = obstacle->present ? &sightings->seen_present : &sightings->seen_absent;
        sightings->ever_absent |= obstacle->present ? 0 : bit;
        if (!(*seen & bit) && obstacle_is_visible(obstacle) && !obstacle_is_permanent(obstacle) &&
            is_in_view(world, obstacle, lidar, range_m))
            *seen |= bit;
    }
}

uint64_t sightings_barriers(const struct sightings *sightings, const struct world *world)
{
    return obstacles_where(world, obstacle_is_fixed) &
           (~sightings->ever_absent | (sightings->seen_present & ~sightings->seen_absent));
}
