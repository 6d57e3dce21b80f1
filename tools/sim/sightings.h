/* Records what the lidar could have shown of the obstacles that come and go, such as doors. The
 * robot is not expected to map the floor behind a door that it could only ever see shut. */
#pragma once
#include "tools/sim/world.h"

/* Sets of obstacles, with one bit for each. Starts zeroed. */
struct sightings {
    uint64_t seen_present, seen_absent, ever_absent;
};

/* Records what a lidar at `lidar`, with a range of `range_m`, can see now. */
void sightings_update(struct sightings *sightings, const struct world *world, struct point lidar,
                      double range_m);
/* Returns the fixed obstacles that were there throughout the run, or were in view only while they
 * were there. */
uint64_t sightings_barriers(const struct sightings *sightings, const struct world *world);
