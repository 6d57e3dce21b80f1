/* The map as files. Each function leaves write errors for the caller to find with ferror. */
#pragma once
#include "common/map/map.h"

/* The cells that the files hold: every known one, and an unknown rim. */
struct box map_file_box(const struct map *map);

/* map.pgm and map.yaml, as ROS map_server and Nav2 load them. */
void map_write_pgm(const struct map *map, FILE *out);
void map_write_yaml(const struct map *map, FILE *out);
/* For a person: the map with the driven path, and crosses on `marks`. */
void map_write_png(const struct map *map, const struct poses *path, const struct points *marks,
                   FILE *out);
