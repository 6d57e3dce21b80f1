#include "mapper_d/grid/grid_cells.h"

void grid_cells_free(struct grid_cells *grid)
{
    for (size_t i = 0; i < box_cells(grid->tile_box); i++)
        free(grid->tiles[i].history);
    free(grid->tiles);
    free(grid->toggled.at);
    map_free(&grid->map);
}

void grid_cells_resize(struct grid_cells *grid, struct box box)
{
    struct map *map = &grid->map;
    map->log_odds = layer_resize(map->log_odds, 1, map->box, box);
    map->boundariness = layer_resize(map->boundariness, 1, map->box, box);
    grid->tiles = layer_resize(grid->tiles, sizeof *grid->tiles, grid->tile_box, box_tiles(box));
    grid->tile_box = box_tiles(box);
    map->box = box;
}

/* Marks the tiles of a cell and of its neighbours, whose boundariness depends on it. */
static void mark_changed(struct grid_cells *grid, struct cell c)
{
    struct box tiles = {tile_of(c.x - 1), tile_of(c.y - 1), tile_of(c.x + 1) + 1,
                        tile_of(c.y + 1) + 1};
    FOR_EACH_CELL (t, tiles) {
        struct grid_tile *tile = &grid->tiles[box_index(grid->tile_box, t)];
        if (!tile->changed)
            grid->pending = box_union(grid->pending, tile_box(t));
        tile->used = tile->changed = true;
    }
}

void grid_cells_set(struct grid_cells *grid, struct cell c, int log_odds)
{
    int8_t *stored = &grid->map.log_odds[box_index(grid->map.box, c)];
    if (*stored == log_odds)
        return;
    if ((*stored > 0) != (log_odds > 0))
        LIST_ADD(&grid->toggled, c);
    grid->map.known_cells += *stored == 0;
    grid->map.known_cells -= log_odds == 0;
    *stored = (int8_t)log_odds;
    mark_changed(grid, c);
}

void grid_cells_set_known(struct grid_cells *grid, struct cell c, int log_odds)
{
    log_odds = log_odds < grid->min_log_odds ? grid->min_log_odds : log_odds;
    log_odds = log_odds > grid->max_log_odds ? grid->max_log_odds : log_odds;
    grid_cells_set(grid, c, log_odds ? log_odds : 1);
}
