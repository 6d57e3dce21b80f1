#include "common/map/map_send.h"

#include <string.h>

enum { TILES_PER_MESSAGE = 1024 };

static void send_tiles(const struct map *map, const struct cell *tiles, size_t count,
                       struct message message, const struct publisher *out)
{
    int64_t *places = xcalloc(2 * count, sizeof *places);
    uint8_t *log_odds = xcalloc(2 * count, TILE_CELLS), *boundary = log_odds + count * TILE_CELLS;
    for (size_t i = 0, to = 0; i < count; i++) {
        places[i] = tiles[i].x;
        places[count + i] = tiles[i].y;
        struct box tile = tile_box(tiles[i]);
        for (struct cell c = {tile.x0, tile.y0}; c.y < tile.y1; c.y++, to += TILE_EDGE) {
            memcpy(log_odds + to, map->log_odds + box_index(map->box, c), TILE_EDGE);
            memcpy(boundary + to, map->boundariness + box_index(map->box, c), TILE_EDGE);
        }
    }
    message.map.tile_x = (struct int_array){places, count};
    message.map.tile_y = (struct int_array){places + count, count};
    message.map.log_odds = (struct byte_array){log_odds, count * TILE_CELLS};
    message.map.boundariness = (struct byte_array){boundary, count * TILE_CELLS};
    publish(out, &message);
    free(places);
    free(log_odds);
}

void map_send_tiles(const struct map *map, const struct cells *tiles, bool whole, int64_t stamp_ns,
                    const struct publisher *out)
{
    for (size_t first = 0; first < tiles->count; first += TILES_PER_MESSAGE) {
        bool more = tiles->count - first > TILES_PER_MESSAGE;
        struct map_message header = {map->resolution_m, whole && first == 0, .more = more};
        send_tiles(map, tiles->at + first, more ? TILES_PER_MESSAGE : tiles->count - first,
                   (struct message){TOPIC_MAP, stamp_ns, .map = header}, out);
    }
}
