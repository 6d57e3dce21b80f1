/* Writes an occupancy grid as map files. The caller checks for write errors with ferror. */
#pragma once
#include "common/map/map.h"

/* Returns the cells that the files cover: all known cells, plus a border of unknown ones. */
struct box map_file_box(const struct map *map);

/* Writes map.pgm for ROS map_server and Nav2: 0 is occupied, 254 is free and 205 is unknown. */
void map_write_pgm(const struct map *map, FILE *out);
/* Writes map.yaml, which gives the resolution and origin of map.pgm. */
void map_write_yaml(const struct map *map, FILE *out);
