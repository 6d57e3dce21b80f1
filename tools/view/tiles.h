/* The map as parts, "tile:X,Y". A tile is a text of runs, each a letter and, above 1, a count:
 * "a20i3q". A cell's letter is 'a' + 8 * (0 unknown, 1 free, 2 occupied) + its boundariness in
 * eighths. Anything finer would change with every scan. */
#pragma once
#include "common/map/map.h"
#include "tools/view/json_cache.h"

struct tile_state {
    part_id part;
    bool touched;
};

/* Zeroed, it is empty; release it with free(tiles.at). */
struct tiles {
    struct box box; /* in tiles */
    struct tile_state *at;
};

/* Call it once `map` has taken the update in. */
void tiles_note(struct tiles *tiles, const struct map *map, const struct map_message *update);
/* Writes the tiles that were touched since the last call. */
void tiles_refresh(struct tiles *tiles, const struct map *map, struct parts *parts);
