/* `map` messages of one tile each. */
#pragma once
#include "common/map/map.h"

/* Borrows the cells, which serve as the boundariness too. Valid until the next call. */
static inline struct message tile_message(int64_t seq, double resolution_m, struct cell tile,
                                          const int8_t cells[TILE_CELLS])
{
    static int64_t x, y;
    x = tile.x;
    y = tile.y;
    struct byte_array bytes = {(const uint8_t *)cells, TILE_CELLS};
    return (struct message){TOPIC_MAP, 0, seq,
                            .map = {.resolution_m = resolution_m,
                                    .reset = seq == 1,
                                    .tile_x = {&x, 1},
                                    .tile_y = {&y, 1},
                                    .log_odds = bytes,
                                    .boundariness = bytes}};
}
