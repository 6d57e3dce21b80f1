/* Publishes an occupancy grid as `map` messages, which map_apply puts together again. */
#pragma once
#include "common/map/map.h"

/* Publishes the listed tiles, given in tile coordinates, in as many messages as needed. An empty
 * list publishes nothing. Set `reset` if the tiles are the whole map: subscribers then discard
 * their old copy. */
void map_send_tiles(const struct map *map, const struct cells *tiles, bool reset, int64_t stamp_ns,
                    const struct publisher *out);
