/* A map as `map` messages: the reverse of map_apply. */
#pragma once
#include "common/map/map.h"

/* In as many messages as it takes, and none for no tiles. `whole` marks the first as a reset. */
void map_send_tiles(const struct map *map, const struct cells *tiles, bool whole, int64_t stamp_ns,
                    const struct publisher *out);
