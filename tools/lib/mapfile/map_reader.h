/* Reads a map_server map, from any SLAM program, as an occupancy grid in the same frame. */
#pragma once
#include "common/map/map.h"

/* Fills an empty map. The image is resampled to `resolution_m`, and to the
 * axes of its frame. A wall that is thinner than a cell is kept. Known cells get the log-odds
 * limits of the settings. On success, release the map with map_free. */
bool map_read(struct map *map, const char *yaml_path, double resolution_m,
              const struct mapper_settings *settings, struct error *error);
