/* Draws map.png, a picture of the map and the run for people to look at. */
#pragma once
#include "common/geometry/zones.h"
#include "common/map/map.h"

/* Everything is borrowed, and is in the map frame. */
struct map_picture {
    const struct map *map;
    const struct poses *path;
    const struct points *unreached; /* each gets a cross */
    const bool *unreached_floor;    /* a layer over the map's box, or NULL */
    const struct zones *zones;
};

/* Writes the PNG, with a legend below the map. The caller checks for write errors with ferror. */
void map_picture_write(const struct map_picture *picture, FILE *out);
