#include "tools/view/tiles.h"

#include <string.h>

/* Room for the largest map to be redrawn somewhere near. */
#define TILES_MAX (4.0 * GRID_MAX_CELLS / TILE_CELLS)

void tiles_note(struct tiles *tiles, const struct map *map, const struct map_message *update)
{
    if (box_is_empty(map->box) && !tiles->at)
        return;
    /* It never shrinks: a redrawn map may be smaller, and what lay outside has to be wiped. */
    struct box box =
        box_is_empty(map->box) ? tiles->box : box_union(tiles->box, box_tiles(map->box));
    if ((double)(box.x1 - box.x0) * (box.y1 - box.y0) <= TILES_MAX && !box_equal(box, tiles->box)) {
        tiles->at = layer_resize(tiles->at, sizeof *tiles->at, tiles->box, box);
        tiles->box = box;
    }
    for (size_t i = 0; update->reset && i < box_cells(tiles->box); i++)
        tiles->at[i].touched = tiles->at[i].part != 0;
    for (size_t i = 0; i < update->tile_x.count; i++) {
        struct cell tile = {(int)update->tile_x.at[i], (int)update->tile_y.at[i]};
        if (box_has(tiles->box, tile))
            tiles->at[box_index(tiles->box, tile)].touched = true;
    }
}

static void spell_cells(const struct map *map, struct box cells, char letters[TILE_CELLS])
{
    for (int y = cells.y0; y < cells.y1; y++, letters += TILE_EDGE) {
        size_t row = box_index(map->box, (struct cell){cells.x0, y});
        for (size_t x = 0; x < TILE_EDGE; x++) {
            int log_odds = map->log_odds[row + x];
            letters[x] = (char)('a' + 8 * (log_odds < 0) + 16 * (log_odds > 0) +
                                map->boundariness[row + x] / 32);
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
        for (int unit = 100; unit && run > 1; unit /= 10)
            if (run >= unit)
                *next++ = (char)('0' + run / unit % 10);
    }
    fprintf(out, "\"%.*s\"", (int)(next - text), text);
}

void tiles_refresh(struct tiles *tiles, const struct map *map, struct parts *parts)
{
    for (size_t i = 0; i < box_cells(tiles->box); i++) {
        if (!tiles->at[i].touched)
            continue;
        struct cell tile = box_cell(tiles->box, i);
        struct box cells = tile_box(tile);
        char letters[TILE_CELLS];
        memset(letters, 'a', sizeof letters);
        if (box_has(map->box, (struct cell){cells.x0, cells.y0}))
            spell_cells(map, cells, letters);
        write_runs(letters, parts_draft(parts));
        parts_commit(parts, &tiles->at[i].part, "tile:%d,%d", tile.x, tile.y);
        tiles->at[i].touched = false;
    }
}
