#include "mapper_d/grid/presumed_floor.h"

/* A beam that crossed a cell passed within half a diagonal of the line from that cell's centre to
 * its viewpoint. So the centre of any other cell on its way is within this distance of that line.
 */
#define DIAGONAL_CELLS 1.42
/* An arrival is at least this wide and this far away. Any nearer, a dark wall starts to return
 * along a whole stretch at once. Its later hits scatter by up to the margin. */
#define MIN_ARRIVAL_WIDTH_M 0.25
#define MIN_ARRIVAL_RANGE_M 1.0
#define ARRIVAL_MARGIN_M 0.1
/* The returns from one arrival are no further apart than this. */
#define MAX_ARRIVAL_GAP_M 0.15
/* An arrival closes a passage if a known obstacle is this close to each of its ends. */
#define MAX_SIDE_GAP_M 0.4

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

static double cells_apart_m(const struct grid_cells *grid, struct cell a, struct cell b)
{
    return sqrt(length_squared(a.x - b.x, a.y - b.y)) * grid->map.resolution_m;
}

/* Whether a known obstacle lies just beyond the end of a run that starts at `start`. */
static bool ends_at_obstacle(const struct map *map, struct cell start, struct cell end)
{
    double cell_m = map->resolution_m, radius_m = MAX_SIDE_GAP_M / 2;
    struct point from = cell_centre(start, cell_m), to = cell_centre(end, cell_m);
    struct box box = box_around(cell_at(point_towards(to, bearing(from, to), radius_m), cell_m),
                                (int)lround(radius_m / cell_m));
    FOR_EACH_CELL (c, box)
        if (map_log_odds(map, c) > 0)
            return true;
    return false;
}

/* Marks the surroundings of a run of hits if it closes a passage, and empties the list. */
static void end_run(struct grid_cells *grid, struct cells *run)
{
    bool closes = run->count &&
                  cells_apart_m(grid, run->at[0], run->at[run->count - 1]) >= MIN_ARRIVAL_WIDTH_M &&
                  ends_at_obstacle(&grid->map, run->at[run->count - 1], run->at[0]) &&
                  ends_at_obstacle(&grid->map, run->at[0], run->at[run->count - 1]);
    for (size_t i = 0; closes && i < run->count; i++) {
        struct box box =
            box_around(run->at[i], (int)lround(ARRIVAL_MARGIN_M / grid->map.resolution_m));
        FOR_EACH_CELL (c, box)
            if (map_log_odds(&grid->map, c) < 0)
                grid_cells_history(grid, c)->flags |= CELL_SEEN_THROUGH;
    }
    run->count = 0;
}

void presumed_floor_mark_arrivals(struct grid_cells *grid, const struct scan_inserter *inserter,
                                  const struct deskewed_scan *scan)
{
    struct cells run = {0};
    for (size_t i = 0; i < scan->beams.count; i++) {
        if (scan->beams.at[i].range_m <= 0)
            continue;
        struct cell c = inserter->hit_cells.at[i];
        bool is_new = scan->beams.at[i].range_m > MIN_ARRIVAL_RANGE_M &&
                      map_log_odds(&grid->map, c) <= FREE_LOG_ODDS &&
                      (grid_cells_peek(grid, c).flags & CELL_CROSSED);
        if (run.count &&
            (!is_new || cells_apart_m(grid, run.at[run.count - 1], c) > MAX_ARRIVAL_GAP_M))
            end_run(grid, &run);
        if (is_new)
            LIST_ADD(&run, c);
    }
    end_run(grid, &run);
    free(run.at);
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
    struct cell_history *histories = grid_cells_history(grid, (struct cell){tile.x0, tile.y0});
    FOR_EACH_CELL (c, tile) {
        struct cell_history *history = &histories[index_in_tile(c)];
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

void presumed_floor_add_arrival(struct grid_cells *grid, struct cell c)
{
    struct box box = box_around(c, 1);
    FOR_EACH_CELL (near, box)
        if (grid_cells_peek(grid, near).flags & CELL_CROSSED)
            grid_cells_history(grid, near)->flags |= CELL_SEEN_THROUGH;
}

void presumed_floor_restore(struct grid_cells *grid)
{
    FOR_EACH_CELL (t, grid->tile_box) {
        if (!grid->tiles[box_index(grid->tile_box, t)].presumed_cells)
            continue;
        struct box tile = tile_box(t);
        FOR_EACH_CELL (c, tile) {
            struct cell_history history = grid_cells_peek(grid, c);
            if ((history.flags & CELL_PRESUMED) && map_log_odds(&grid->map, c) == 0 &&
                !is_behind_wall(grid, c, &history))
                grid_cells_set(grid, c, history.hidden_log_odds);
        }
    }
}
