/* Removes people and other small moving objects from a scan, so that scan matching does not follow
 * them. */
#pragma once
#include "mapper_d/frontend/surfel_map.h"
#include "mapper_d/grid/occupancy_grid.h"

/* Removes each small cluster of surfels, or part of one, that stands in space that was free, and
 * each cluster that looks like a person and is not yet known to be static. The surfels are in the
 * robot frame, in order of bearing. `robot` is the approximate pose in the map frame. */
void dynamic_filter_apply(struct surfels *surfels, const struct occupancy *occupancy,
                          struct pose robot);
