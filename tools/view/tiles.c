#include "tools/view/tiles.h"

#include <string.h>

/* This is enough for the largest map, even if it is rebuilt at a nearby position. */
#define MAX_TILES (4.0 * GRID_MAX_CELLS / TILE_CELLS)
enum { BOUNDARINESS_LEVELS = 8, BOUNDARINESS_STEP = 256 / BOUNDARINESS_LEVELS };
enum { STATE_UNKNOWN, STATE_FREE, STATE_OCCUPIED };
enum { CONTACT_LETTER = 'y' };

void tiles_mark_dirty(struct tiles *tiles, const struct map *map, const struct map_message *update)
{
    if (box_is_empty(map->box) && !tiles->at)
        return;
    /* The box never shrinks: a rebuilt map may be smaller, and the tiles outside it must be
     * cleared. */
    struct box box =
        box_is_empty(map->box) ? tiles->box : box_union(tiles->box, box_tiles(map->box));
    if ((double)(box.x1 - box.x0) * (box.y1 - box.y0) <= MAX_TILES && !box_equal(box, tiles->box)) {
        tiles->at = layer_resize(tiles->at, sizeof *tiles->at, tiles->box, box);
        tiles->box = box;
    }
    for (size_t i = 0; update->reset && i < box_cells(tiles->box); i++)
        tiles->at[i].dirty = tiles->at[i].entry != 0;
    for (size_t i = 0; i < update->tile_x.count; i++) {
        struct cell tile = {(int)update->tile_x.at[i], (int)update->tile_y.at[i]};
        if (box_contains(tiles->box, tile))
            tiles->at[box_index(tiles->box, tile)].dirty = true;
    }
}

void tiles_mark_all(struct tiles *tiles, const struct map *map)
{
    tiles_mark_dirty(tiles, map, &(struct map_message){.reset = true});
    struct box all = box_intersection(box_tiles(map->box), tiles->box);
    FOR_EACH_CELL (tile, all)
        tiles->at[box_index(tiles->box, tile)].dirty = true;
}

static void encode_cells(const struct map *map, struct box cells, char letters[TILE_CELLS])
{
    for (int y = cells.y0; y < cells.y1; y++, letters += TILE_EDGE) {
        size_t row = box_index(map->box, (struct cell){cells.x0, y});
        for (size_t x = 0; x < TILE_EDGE; x++) {
            int log_odds = map->log_odds[row + x];
            int state = log_odds < 0 ? STATE_FREE : log_odds > 0 ? STATE_OCCUPIED : STATE_UNKNOWN;
            int level = map->boundariness[row + x] / BOUNDARINESS_STEP;
            letters[x] =
                (char)(log_odds == CONTACT_LOG_ODDS ? CONTACT_LETTER
                                                    : 'a' + BOUNDARINESS_LEVELS * state + level);
        }
    }
}

static void write_runs(const char letters[TILE_CELLS], FILE *out)
{
    char text[TILE_CELLS], *next = text; /* no run takes more characters than it has cells */
    for (int i = 0, run; i < TILE_CELLS; i += run) {
        for (run = 1; i + run < TILE_CELLS && letters[i + run] == letters[i];)
            run++;
        *next++ = letters[i];
        for (int digit_value = 100; digit_value && run > 1; digit_value /= 10)
            if (run >= digit_value)
                *next++ = (char)('0' + run / digit_value % 10);
    }
    fprintf(out, "\"%.*s\"", (int)(next - text), text);
}

void tiles_refresh(struct tiles *tiles, const struct map *map, const char *kind,
                   struct json_cache *cache)
{
    for (size_t i = 0; i < box_cells(tiles->box); i++) {
        if (!tiles->at[i].dirty)
            continue;
        struct cell tile = box_cell(tiles->box, i);
        struct box cells = tile_box(tile);
        char letters[TILE_CELLS];
        memset(letters, 'a', sizeof letters);
        if (box_contains(map->box, (struct cell){cells.x0, cells.y0}))
            encode_cells(map, cells, letters);
        write_runs(letters, json_cache_begin(cache));
        json_cache_commit(cache, &tiles->at[i].entry, "%s:%d,%d", kind, tile.x, tile.y);
        tiles->at[i].dirty = false;
    }
}
