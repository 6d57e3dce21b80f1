#include "common/map/map_send.h"

#include <string.h>

enum { TILES_PER_MESSAGE = 1024 };

/* Fills in the arrays of one message and publishes it. */
static void send_tiles(const struct map *map, const struct cell *tiles, size_t count,
                       struct message message, const struct publisher *out)
{
    int64_t *coordinates = xcalloc(2 * count, sizeof *coordinates);
    uint8_t *log_odds = xcalloc(2 * count, TILE_CELLS);
    uint8_t *boundariness = log_odds + count * TILE_CELLS;
    for (size_t i = 0, offset = 0; i < count; i++) {
        coordinates[i] = tiles[i].x;
        coordinates[count + i] = tiles[i].y;
        struct box tile = tile_box(tiles[i]);
        for (struct cell c = {tile.x0, tile.y0}; c.y < tile.y1; c.y++, offset += TILE_EDGE) {
            memcpy(log_odds + offset, map->log_odds + box_index(map->box, c), TILE_EDGE);
            memcpy(boundariness + offset, map->boundariness + box_index(map->box, c), TILE_EDGE);
        }
    }
    message.map.tile_x = (struct int_array){coordinates, count};
    message.map.tile_y = (struct int_array){coordinates + count, count};
    message.map.log_odds = (struct byte_array){log_odds, count * TILE_CELLS};
    message.map.boundariness = (struct byte_array){boundariness, count * TILE_CELLS};
    publish(out, &message);
    free(coordinates);
    free(log_odds);
}

void map_send_tiles(const struct map *map, const struct cells *tiles, bool reset, int64_t stamp_ns,
                    const struct publisher *out)
{
    for (size_t first = 0; first < tiles->count; first += TILES_PER_MESSAGE) {
        bool more = tiles->count - first > TILES_PER_MESSAGE;
        struct map_message header = {
            .resolution_m = map->resolution_m, .reset = reset && first == 0, .more = more};
        send_tiles(map, tiles->at + first, more ? TILES_PER_MESSAGE : tiles->count - first,
                   (struct message){TOPIC_MAP, stamp_ns, .map = header}, out);
    }
}
