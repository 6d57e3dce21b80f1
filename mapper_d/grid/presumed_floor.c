#include "mapper_d/grid/presumed_floor.h"

/* A beam that crossed a cell passed within half a diagonal of the line from that cell's centre to
 * its viewpoint. So the centre of any other cell on its way is within this distance of that line.
 */
#define DIAGONAL_CELLS 1.42

static int length_squared(int x, int y)
{
    return x * x + y * y;
}

void presumed_floor_add(struct grid_cells *grid, struct cell c, struct cell_history *history,
                        struct cell lidar)
{
    history->flags |= CELL_CROSSED;
    if (history->flags & CELL_MEASURED)
        return;
    if (!(history->flags & CELL_PRESUMED))
        grid_cells_tile(grid, c)->presumed_cells++;
    history->flags |= CELL_PRESUMED;
    /* The nearest view is kept, because a wall is least likely to turn up in its way. */
    if (map_log_odds(&grid->map, c) == 0 || length_squared(lidar.x - c.x, lidar.y - c.y) <
                                                length_squared(history->view_x, history->view_y))
        cell_history_set_view(history, c, lidar);
}

/* Whether an obstacle in this cell may have been there all along. A door that shuts, where the
 * lidar has seen through before, says nothing against the floor behind it. */
static bool may_have_been_missed(const struct grid_cells *grid, struct cell c)
{
    return !(grid_cells_peek(grid, c).flags & CELL_SEEN_THROUGH);
}

static bool is_near_crossing(const struct grid_cells *grid, struct cell centre)
{
    struct box box = box_around(centre, 1);
    FOR_EACH_CELL (c, box)
        if (grid_cells_peek(grid, c).flags & CELL_CROSSED)
            return true;
    return false;
}

/* Whether the beam to `c` from its viewpoint may have crossed one of `cells`. */
static bool view_meets_any(struct cell c, const struct cell_history *history,
                           const struct cells *cells)
{
    int x = history->view_x, y = history->view_y, length2 = length_squared(x, y);
    int tolerance = (int)(DIAGONAL_CELLS * sqrt(length2));
    for (size_t i = 0; i < cells->count; i++) {
        int dx = cells->at[i].x - c.x, dy = cells->at[i].y - c.y;
        if (abs(dx * y - dy * x) <= tolerance && dx * x + dy * y > 0 && dx * x + dy * y < length2)
            return true;
    }
    return false;
}

static bool is_behind_wall(const struct grid_cells *grid, struct cell c,
                           const struct cell_history *history)
{
    struct point from = cell_centre(c, 1),
                 to = {from.x + history->view_x, from.y + history->view_y};
    double length = distance(from, to);
    for (struct ray ray = ray_between(from, to, 1); ray_exit_m(&ray) < length; ray_advance(&ray))
        if (map_log_odds(&grid->map, ray.cell) > 0 && may_have_been_missed(grid, ray.cell))
            return true;
    return false;
}

static void revise_tile(struct grid_cells *grid, struct box tile, const struct cells *changed)
{
    FOR_EACH_CELL (c, tile) {
        struct cell_history *history = grid_cells_history(grid, c);
        if (!(history->flags & CELL_PRESUMED) || !view_meets_any(c, history, changed))
            continue;
        int log_odds = map_log_odds(&grid->map, c);
        if (log_odds)
            history->hidden_log_odds = (int8_t)log_odds;
        grid_cells_set(grid, c, is_behind_wall(grid, c, history) ? 0 : history->hidden_log_odds);
    }
}

void presumed_floor_revise(struct grid_cells *grid)
{
    struct cells *changed = &grid->toggled;
    struct box reach = {0};
    size_t kept = 0;
    for (size_t i = 0; i < changed->count; i++) {
        struct cell c = changed->at[i];
        if (!may_have_been_missed(grid, c) || !is_near_crossing(grid, c))
            continue;
        changed->at[kept++] = c;
        reach =
            box_union(reach, box_around(c, (int)(grid->no_reading_m / grid->map.resolution_m) + 1));
    }
    changed->count = kept;
    struct box tiles = box_tiles(box_intersection(reach, grid->map.box));
    FOR_EACH_CELL (t, tiles)
        if (grid->tiles[box_index(grid->tile_box, t)].presumed_cells)
            revise_tile(grid, tile_box(t), changed);
    changed->count = 0;
}
