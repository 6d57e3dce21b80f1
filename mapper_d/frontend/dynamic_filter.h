/* People and other small things that move: the robot must not steer by them. */
#pragma once
#include "mapper_d/frontend/surfel_map.h"
#include "mapper_d/grid/occupancy_grid.h"

/* Takes out each small run of facets that stands on what was open floor, and each that looks like
 * a person and has not yet been seen to stay. The facets are in the order of their bearings, seen
 * from about `robot`. */
void passers_by_remove(struct facets *facets, const struct occupancy *occupancy, struct pose robot);
