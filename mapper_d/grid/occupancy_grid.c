#include "mapper_d/grid/occupancy_grid.h"

#include "common/map/map_send.h"
#include "mapper_d/grid/boundariness.h"
#include "mapper_d/grid/scan_inserter.h"

/* A cell at or below this log-odds is known to be free. An object that appears there counts as
 * static only after this many hits, which take about two seconds. */
#define FREE_LOG_ODDS (-0.5)
enum { HITS_UNTIL_STATIC = 10 };
/* The grid extends this many cells beyond what is needed, so every updated cell has neighbours. */
enum { MARGIN_CELLS = 3 * TILE_EDGE };
enum tile_flag { TILE_USED = 1, TILE_CHANGED = 2 };

struct occupancy {
    struct map map;
    uint8_t *tiles;     /* tile_flag, over box_tiles(map.box) */
    struct box pending; /* holds every cell that changed since the last publication */
    struct scan_inserter inserter;
    struct boundariness_table table;
    int min_log_odds, max_log_odds; /* the clamping limits, in units of LOG_ODDS_STEP */
};

struct occupancy *occupancy_new(const struct settings *settings)
{
    struct occupancy *occupancy = xcalloc(1, sizeof *occupancy);
    const struct mapper_settings *mapper = &settings->mapper;
    occupancy->map.resolution_m = mapper->resolution_m;
    occupancy->min_log_odds = (int)lround(mapper->log_odds_min / LOG_ODDS_STEP);
    occupancy->max_log_odds = (int)lround(mapper->log_odds_max / LOG_ODDS_STEP);
    scan_inserter_init(&occupancy->inserter, settings);
    boundariness_table_init(&occupancy->table, mapper->boundary_weight, mapper->boundary_sigma);
    return occupancy;
}

void occupancy_free(struct occupancy *occupancy)
{
    map_free(&occupancy->map);
    free(occupancy->tiles);
    free(occupancy->inserter.log_odds);
    free(occupancy->inserter.touched.at);
    free(occupancy->inserter.hits_until_static);
    free(occupancy);
}

const struct map *occupancy_map(const struct occupancy *occupancy)
{
    return &occupancy->map;
}

static struct box box_within(const struct map *map, struct point point, double radius_m)
{
    return box_around(cell_at(point, map->resolution_m), (int)lround(radius_m / map->resolution_m));
}

bool occupancy_is_static(const struct occupancy *occupancy, struct point point, double radius_m)
{
    struct box box = box_within(&occupancy->map, point, radius_m);
    FOR_EACH_CELL (c, box)
        if (map_log_odds(&occupancy->map, c) >= occupancy->max_log_odds)
            return true;
    return false;
}

bool occupancy_was_free(const struct occupancy *occupancy, struct point point, double radius_m)
{
    const struct map *map = &occupancy->map;
    struct box box = box_within(map, point, radius_m);
    FOR_EACH_CELL (c, box)
        if (!box_contains(map->box, c) ||
            !occupancy->inserter.hits_until_static[box_index(map->box, c)])
            return false;
    return true;
}

bool occupancy_reserve(struct occupancy *occupancy, struct box needed)
{
    struct map *map = &occupancy->map;
    struct box box = map->box;
    if (!box_grow(&box, box_expanded(needed, MARGIN_CELLS)))
        return false;
    if (box_equal(box, map->box))
        return true;
    map->log_odds = layer_resize(map->log_odds, 1, map->box, box);
    map->boundariness = layer_resize(map->boundariness, 1, map->box, box);
    occupancy->tiles = layer_resize(occupancy->tiles, 1, box_tiles(map->box), box_tiles(box));
    free(occupancy->inserter.log_odds);
    occupancy->inserter.log_odds = xcalloc(box_cells(box), 1);
    occupancy->inserter.hits_until_static =
        layer_resize(occupancy->inserter.hits_until_static, 1, map->box, box);
    map->box = box;
    return true;
}

/* Marks the tiles of a cell and of its neighbours, whose boundariness depends on it. */
static void mark_changed(struct occupancy *occupancy, uint32_t index)
{
    uint32_t width = (uint32_t)box_width(occupancy->map.box), x = index % width, y = index / width;
    for (uint32_t row = (y - 1) / TILE_EDGE; row <= (y + 1) / TILE_EDGE; row++)
        for (uint32_t column = (x - 1) / TILE_EDGE; column <= (x + 1) / TILE_EDGE; column++)
            occupancy->tiles[row * (width / TILE_EDGE) + column] = TILE_USED | TILE_CHANGED;
}

/* The Bayes update of one cell. `change` is in units of LOG_ODDS_STEP. */
static void update_cell(struct occupancy *occupancy, uint32_t index, int change)
{
    int before = (int)occupancy->map.log_odds[index], after = before + change;
    after = after < occupancy->min_log_odds ? occupancy->min_log_odds : after;
    after = after > occupancy->max_log_odds ? occupancy->max_log_odds : after;
    if (after == 0) /* zero is reserved for unknown cells */
        after = 1;
    if (after == before)
        return;
    occupancy->map.log_odds[index] = (int8_t)after;
    if (after <= FREE_LOG_ODDS / LOG_ODDS_STEP && change < 0)
        occupancy->inserter.hits_until_static[index] = HITS_UNTIL_STATIC;
    occupancy->map.known_cells += before == 0;
    mark_changed(occupancy, index);
}

bool occupancy_add_scan(struct occupancy *occupancy, const struct deskewed_scan *scan, int weight)
{
    struct scan_inserter *inserter = &occupancy->inserter;
    struct box extent = scan_inserter_extent(inserter, scan, occupancy->map.resolution_m);
    if (!occupancy_reserve(occupancy, extent))
        return false;
    scan_inserter_cast_rays(inserter, &occupancy->map, scan);
    for (size_t i = 0; i < inserter->touched.count; i++) {
        uint32_t index = inserter->touched.at[i];
        uint8_t *hits_until_static = &inserter->hits_until_static[index];
        if (inserter->log_odds[index] > 0)
            *hits_until_static =
                (uint8_t)(*hits_until_static > weight ? *hits_until_static - weight : 0);
        update_cell(occupancy, index, weight * inserter->log_odds[index]);
        inserter->log_odds[index] = 0;
    }
    inserter->touched.count = 0;
    occupancy->pending = box_union(occupancy->pending, box_expanded(extent, 1));
    return true;
}

void occupancy_add_map(struct occupancy *occupancy, const struct map *other)
{
    struct box known = map_known_box(other);
    if (box_is_empty(known) || !occupancy_reserve(occupancy, known))
        return;
    FOR_EACH_CELL (c, known)
        if (map_log_odds(other, c))
            update_cell(occupancy, (uint32_t)box_index(occupancy->map.box, c),
                        map_log_odds(other, c));
    occupancy->pending = box_union(occupancy->pending, box_expanded(known, 1));
}

/* Updates the boundariness of the changed tiles, and lists the tiles to publish. */
static void collect_tiles(struct occupancy *occupancy, bool full_map, struct cells *to_send)
{
    struct box all = box_tiles(occupancy->map.box);
    struct box part = full_map ? all : box_tiles(occupancy->pending);
    FOR_EACH_CELL (tile, part) {
        uint8_t *flags = &occupancy->tiles[box_index(all, tile)];
        if (*flags & TILE_CHANGED)
            boundariness_update(&occupancy->table, &occupancy->map, tile_box(tile));
        if (*flags & (full_map ? TILE_USED : TILE_CHANGED))
            LIST_ADD(to_send, tile);
        *flags &= TILE_USED;
    }
    occupancy->pending = (struct box){0};
}

void occupancy_publish(struct occupancy *occupancy, bool full_map, int64_t stamp_ns,
                       const struct publisher *out)
{
    struct cells to_send = {0};
    collect_tiles(occupancy, full_map, &to_send);
    map_send_tiles(&occupancy->map, &to_send, full_map, stamp_ns, out);
    free(to_send.at);
}
