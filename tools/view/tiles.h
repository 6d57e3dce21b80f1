/* Encodes the map as cache entries named "KIND:X,Y". A tile is run-length encoded: each run is a
 * letter, followed by its length if that is above 1, as in "a20i3q". A cell's letter is 'a' + 8 *
 * (0 unknown, 1 free, 2 occupied) + its boundariness from 0 to 7. With finer levels, tiles would
 * change with every scan. 'y' is an obstacle that the robot has touched. */
#pragma once
#include "common/map/map.h"
#include "tools/view/json_cache.h"

struct tile_state {
    json_cache_id entry;
    bool dirty; /* it must be encoded again */
};

/* Initialise it with zeros. Release with free(tiles.at). */
struct tiles {
    struct box box; /* in tiles */
    struct tile_state *at;
};

/* Marks the tiles that the update changes. Call it after the update has been applied to `map`. */
void tiles_mark_dirty(struct tiles *tiles, const struct map *map, const struct map_message *update);
/* Marks every tile of `map`, and every tile that was encoded before. */
void tiles_mark_all(struct tiles *tiles, const struct map *map);
/* Encodes the dirty tiles into the cache, as entries of that kind. */
void tiles_refresh(struct tiles *tiles, const struct map *map, const char *kind,
                   struct json_cache *cache);
