#include "common/geometry/grid.h"

#include <string.h>

static int min_int(int a, int b)
{
    return a < b ? a : b;
}

static int max_int(int a, int b)
{
    return a > b ? a : b;
}

bool box_equal(struct box a, struct box b)
{
    return a.x0 == b.x0 && a.y0 == b.y0 && a.x1 == b.x1 && a.y1 == b.y1;
}

struct box box_union(struct box a, struct box b)
{
    if (box_is_empty(a) || box_is_empty(b))
        return box_is_empty(a) ? b : a;
    return (struct box){min_int(a.x0, b.x0), min_int(a.y0, b.y0), max_int(a.x1, b.x1),
                        max_int(a.y1, b.y1)};
}

struct box box_intersection(struct box a, struct box b)
{
    struct box both = {max_int(a.x0, b.x0), max_int(a.y0, b.y0), min_int(a.x1, b.x1),
                       min_int(a.y1, b.y1)};
    return box_is_empty(both) ? (struct box){0} : both;
}

struct box box_tiles(struct box box)
{
    if (box_is_empty(box))
        return (struct box){0};
    return (struct box){tile_of(box.x0), tile_of(box.y0), tile_of(box.x1 - 1) + 1,
                        tile_of(box.y1 - 1) + 1};
}

bool box_grow(struct box *box, struct box needed)
{
    enum { SPARE_CELLS = 4 * TILE_EDGE };
    if (box_equal(box_union(*box, needed), *box))
        return true;
    struct box tiles = box_tiles(box_union(*box, box_expanded(needed, SPARE_CELLS)));
    int64_t tile_count = (int64_t)(tiles.x1 - tiles.x0) * (tiles.y1 - tiles.y0);
    if (tile_count > GRID_MAX_CELLS / TILE_CELLS)
        return false;
    *box = (struct box){tiles.x0 * TILE_EDGE, tiles.y0 * TILE_EDGE, tiles.x1 * TILE_EDGE,
                        tiles.y1 * TILE_EDGE};
    return true;
}

void *layer_resize(void *layer, size_t cell_size, struct box from, struct box to)
{
    char *resized = xcalloc(box_cells(to), cell_size);
    struct box kept = box_intersection(from, to);
    for (struct cell c = {kept.x0, kept.y0}; c.y < kept.y1; c.y++)
        memcpy(resized + box_index(to, c) * cell_size,
               (char *)layer + box_index(from, c) * cell_size, box_width(kept) * cell_size);
    free(layer);
    return resized;
}
