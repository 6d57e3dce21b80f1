#include "mapper_d/grid/occupancy_grid.h"

#include "common/map/map_send.h"
#include "mapper_d/grid/boundariness.h"
#include "mapper_d/grid/cell_update.h"
#include "mapper_d/grid/faint_obstacles.h"
#include "mapper_d/grid/presumed_floor.h"

/* The grid extends this many cells beyond what is needed, so every updated cell has neighbours. */
enum { MARGIN_CELLS = 3 * TILE_EDGE };
/* Consecutive scans are taken closer together than this; keyframes of a moving robot are not. */
#define MAX_SCAN_STEP_M 0.1

struct occupancy {
    struct grid_cells grid;
    struct scan_inserter inserter;
    struct scan_segments segments; /* working memory */
    struct moving_objects moving;
    struct point robot; /* at the last scan */
    struct boundariness_table table;
};

struct occupancy *occupancy_new(const struct settings *settings)
{
    struct occupancy *occupancy = xcalloc(1, sizeof *occupancy);
    const struct mapper_settings *mapper = &settings->mapper;
    occupancy->grid.map.resolution_m = mapper->resolution_m;
    occupancy->grid.min_log_odds = (int)lround(mapper->log_odds_min / LOG_ODDS_STEP);
    occupancy->grid.max_log_odds = (int)lround(mapper->log_odds_max / LOG_ODDS_STEP);
    occupancy->grid.no_reading_m = mapper->no_reading_m;
    scan_inserter_init(&occupancy->inserter, settings);
    boundariness_table_init(&occupancy->table, mapper->boundary_weight, mapper->boundary_sigma);
    return occupancy;
}

void occupancy_free(struct occupancy *occupancy)
{
    grid_cells_free(&occupancy->grid);
    scan_inserter_free(&occupancy->inserter);
    free(occupancy->segments.list.at);
    free(occupancy->segments.ends.at);
    free(occupancy->moving.provisional.at);
    free(occupancy);
}

const struct map *occupancy_map(const struct occupancy *occupancy)
{
    return &occupancy->grid.map;
}

struct grid_cells *occupancy_cells(struct occupancy *occupancy)
{
    return &occupancy->grid;
}

static struct box box_within(const struct map *map, struct point point, double radius_m)
{
    return box_around(cell_at(point, map->resolution_m), (int)lround(radius_m / map->resolution_m));
}

bool occupancy_is_static(const struct occupancy *occupancy, struct point point, double radius_m)
{
    struct box box = box_within(&occupancy->grid.map, point, radius_m);
    FOR_EACH_CELL (c, box)
        if (map_log_odds(&occupancy->grid.map, c) >= occupancy->grid.max_log_odds)
            return true;
    return false;
}

bool occupancy_was_free(const struct occupancy *occupancy, struct point point, double radius_m)
{
    const struct map *map = &occupancy->grid.map;
    struct box box = box_within(map, point, radius_m);
    FOR_EACH_CELL (c, box) {
        struct cell_history history = grid_cells_peek(&occupancy->grid, c);
        if (!(history.flags & CELL_WAS_FREE) || history.hits >= HITS_UNTIL_STATIC)
            return false;
    }
    return true;
}

bool occupancy_reserve(struct occupancy *occupancy, struct box needed)
{
    struct map *map = &occupancy->grid.map;
    struct box box = map->box;
    if (!box_grow(&box, box_expanded(needed, MARGIN_CELLS)))
        return false;
    if (box_equal(box, map->box))
        return true;
    grid_cells_resize(&occupancy->grid, box);
    scan_inserter_resize(&occupancy->inserter, box);
    return true;
}

bool occupancy_add_scan(struct occupancy *occupancy, const struct deskewed_scan *scan, int weight)
{
    struct scan_inserter *inserter = &occupancy->inserter;
    struct box extent = scan_inserter_extent(inserter, scan, occupancy->grid.map.resolution_m);
    if (!occupancy_reserve(occupancy, extent))
        return false;
    struct grid_cells *grid = &occupancy->grid;
    scan_inserter_cast_rays(inserter, &grid->map, scan);
    scan = &inserter->drawn;
    scan_segments_find(&occupancy->segments, scan);
    if (distance(occupancy->robot, scan->robot) < MAX_SCAN_STEP_M)
        presumed_floor_mark_arrivals(grid, inserter, scan);
    occupancy->robot = scan->robot;
    moving_objects_mark(grid, inserter, scan, &occupancy->segments);
    faint_obstacles_detect(grid, inserter, scan, &occupancy->segments);
    struct point lidar =
        scan->beams.count ? scan->beams.at[scan->beams.count / 2].origin : scan->robot;
    cell_update_apply(grid, inserter, &occupancy->moving, lidar, weight);
    moving_objects_end_scan(&occupancy->moving, grid, weight);
    presumed_floor_revise(grid);
    return true;
}

void occupancy_add_map(struct occupancy *occupancy, const struct map *other)
{
    struct box known = map_known_box(other);
    if (box_is_empty(known) || !occupancy_reserve(occupancy, known))
        return;
    struct grid_cells *grid = &occupancy->grid;
    FOR_EACH_CELL (c, known) {
        if (!map_log_odds(other, c))
            continue;
        int log_odds = map_log_odds(&grid->map, c) + map_log_odds(other, c);
        struct cell_history *history = grid_cells_history(grid, c);
        grid_cells_mark_measured(grid, c, history);
        grid_cells_set_known(grid, c, log_odds);
        if (log_odds <= FREE_LOG_ODDS)
            history->flags |= CELL_WAS_FREE | CELL_SEEN_FREE;
    }
    presumed_floor_revise(grid);
}

/* Updates the boundariness of the changed tiles, and lists the tiles to publish. */
static void collect_tiles(struct occupancy *occupancy, bool full_map, struct cells *to_send)
{
    struct box all = box_tiles(occupancy->grid.map.box);
    struct box part = full_map ? all : box_tiles(occupancy->grid.pending);
    FOR_EACH_CELL (tile, part) {
        struct grid_tile *state = &occupancy->grid.tiles[box_index(all, tile)];
        if (state->changed)
            boundariness_update(&occupancy->table, &occupancy->grid.map, tile_box(tile));
        if (full_map ? state->used : state->changed)
            LIST_ADD(to_send, tile);
        state->changed = false;
    }
    occupancy->grid.pending = (struct box){0};
}

void occupancy_publish(struct occupancy *occupancy, bool full_map, int64_t stamp_ns,
                       const struct publisher *out)
{
    struct cells to_send = {0};
    collect_tiles(occupancy, full_map, &to_send);
    map_send_tiles(&occupancy->grid.map, &to_send, full_map, stamp_ns, out);
    free(to_send.at);
}
