/* Turns the walls of an occupancy grid into surfels, so that submaps can be matched against a map
 * that came without a pose graph. */
#pragma once
#include "common/map/map.h"
#include "mapper_d/frontend/surfel_map.h"

/* Returns a surfel for each side of a wall cell that faces free space, in the map frame. Corners
 * and specks give none. The caller releases the result with free(surfels.at). */
struct surfels grid_surfels_of(const struct map *map);
