#include "mapper_d/grid/occupancy_grid.h"

#include "common/map/map_send.h"
#include "mapper_d/grid/boundariness.h"
#include "mapper_d/grid/scan_inserter.h"

/* A cell this free is floor. What then stands on it is a wall only after about two seconds. */
#define FLOOR_LOG_ODDS (-0.5)
enum { PROBATION_HITS = 10 };
enum tile_flag { TILE_USED = 1, TILE_CHANGED = 2 };

struct occupancy {
    struct map map;
    uint8_t *tiles;     /* tile_flag, over box_tiles(map.box) */
    struct box pending; /* holds every cell that changed since the last publication */
    struct evidence evidence;
    struct boundariness_table table;
    int least, most; /* the filter's bounds, in LOG_ODDS_STEP */
};

struct occupancy *occupancy_new(const struct settings *settings)
{
    struct occupancy *occupancy = xcalloc(1, sizeof *occupancy);
    const struct mapper_settings *mapper = &settings->mapper;
    occupancy->map.resolution_m = mapper->resolution_m;
    occupancy->least = (int)lround(mapper->log_odds_min / LOG_ODDS_STEP);
    occupancy->most = (int)lround(mapper->log_odds_max / LOG_ODDS_STEP);
    evidence_init(&occupancy->evidence, settings);
    boundariness_table_init(&occupancy->table, mapper->boundary_weight, mapper->boundary_sigma);
    return occupancy;
}

void occupancy_free(struct occupancy *occupancy)
{
    map_free(&occupancy->map);
    free(occupancy->tiles);
    free(occupancy->evidence.log_odds);
    free(occupancy->evidence.touched.at);
    free(occupancy->evidence.probation);
    free(occupancy);
}

const struct map *occupancy_map(const struct occupancy *occupancy)
{
    return &occupancy->map;
}

static struct box box_within(const struct map *map, struct point place, double reach_m)
{
    return box_around(cell_at(place, map->resolution_m), (int)lround(reach_m / map->resolution_m));
}

bool occupancy_is_lasting(const struct occupancy *occupancy, struct point place, double reach_m)
{
    struct box box = box_within(&occupancy->map, place, reach_m);
    FOR_EACH_CELL (c, box)
        if (map_log_odds(&occupancy->map, c) >= occupancy->most)
            return true;
    return false;
}

bool occupancy_was_floor(const struct occupancy *occupancy, struct point place, double reach_m)
{
    const struct map *map = &occupancy->map;
    struct box box = box_within(map, place, reach_m);
    FOR_EACH_CELL (c, box)
        if (!box_has(map->box, c) || !occupancy->evidence.probation[box_index(map->box, c)])
            return false;
    return true;
}

bool occupancy_make_room(struct occupancy *occupancy, struct box needed)
{
    struct map *map = &occupancy->map;
    struct box box = map->box;
    if (!box_grow(&box, box_widened(needed, 3 * TILE_EDGE)))
        return false;
    if (box_equal(box, map->box))
        return true;
    map->log_odds = layer_resize(map->log_odds, 1, map->box, box);
    map->boundariness = layer_resize(map->boundariness, 1, map->box, box);
    occupancy->tiles = layer_resize(occupancy->tiles, 1, box_tiles(map->box), box_tiles(box));
    free(occupancy->evidence.log_odds);
    occupancy->evidence.log_odds = xcalloc(box_cells(box), 1);
    occupancy->evidence.probation = layer_resize(occupancy->evidence.probation, 1, map->box, box);
    map->box = box;
    return true;
}

/* A cell's change alters the boundariness of its neighbours, which may lie in the next tile. */
static void mark_changed(struct occupancy *occupancy, uint32_t index)
{
    uint32_t width = (uint32_t)box_width(occupancy->map.box), x = index % width, y = index / width;
    for (uint32_t row = (y - 1) / TILE_EDGE; row <= (y + 1) / TILE_EDGE; row++)
        for (uint32_t column = (x - 1) / TILE_EDGE; column <= (x + 1) / TILE_EDGE; column++)
            occupancy->tiles[row * (width / TILE_EDGE) + column] = TILE_USED | TILE_CHANGED;
}

static void filter_cell(struct occupancy *occupancy, uint32_t index, int evidence)
{
    int before = (int)occupancy->map.log_odds[index], after = before + evidence;
    after = after < occupancy->least ? occupancy->least : after;
    after = after > occupancy->most ? occupancy->most : after;
    if (after == 0) /* zero is kept for cells that were never seen */
        after = 1;
    if (after == before)
        return;
    occupancy->map.log_odds[index] = (int8_t)after;
    if (after <= FLOOR_LOG_ODDS / LOG_ODDS_STEP && evidence < 0)
        occupancy->evidence.probation[index] = PROBATION_HITS;
    occupancy->map.known_cells += before == 0;
    mark_changed(occupancy, index);
}

bool occupancy_add_scan(struct occupancy *occupancy, const struct placed_scan *scan, int weight)
{
    struct evidence *evidence = &occupancy->evidence;
    struct box extent = evidence_extent(evidence, scan, occupancy->map.resolution_m);
    if (!occupancy_make_room(occupancy, extent))
        return false;
    evidence_gather(evidence, &occupancy->map, scan);
    for (size_t i = 0; i < evidence->touched.count; i++) {
        uint32_t index = evidence->touched.at[i];
        uint8_t *probation = &evidence->probation[index];
        if (evidence->log_odds[index] > 0)
            *probation = (uint8_t)(*probation > weight ? *probation - weight : 0);
        filter_cell(occupancy, index, weight * evidence->log_odds[index]);
        evidence->log_odds[index] = 0;
    }
    evidence->touched.count = 0;
    occupancy->pending = box_union(occupancy->pending, box_widened(extent, 1));
    return true;
}

void occupancy_add_map(struct occupancy *occupancy, const struct map *other)
{
    struct box known = map_known_box(other);
    if (box_is_empty(known) || !occupancy_make_room(occupancy, known))
        return;
    FOR_EACH_CELL (c, known)
        if (map_log_odds(other, c))
            filter_cell(occupancy, (uint32_t)box_index(occupancy->map.box, c),
                        map_log_odds(other, c));
    occupancy->pending = box_union(occupancy->pending, box_widened(known, 1));
}

static void collect_tiles(struct occupancy *occupancy, bool whole, struct cells *news)
{
    struct box all = box_tiles(occupancy->map.box);
    struct box part = whole ? all : box_tiles(occupancy->pending);
    FOR_EACH_CELL (tile, part) {
        uint8_t *flags = &occupancy->tiles[box_index(all, tile)];
        if (*flags & TILE_CHANGED)
            boundariness_update(&occupancy->table, &occupancy->map, tile_box(tile));
        if (*flags & (whole ? TILE_USED : TILE_CHANGED))
            LIST_ADD(news, tile);
        *flags &= TILE_USED;
    }
    occupancy->pending = (struct box){0};
}

void occupancy_publish(struct occupancy *occupancy, bool whole, int64_t stamp_ns,
                       const struct publisher *out)
{
    struct cells news = {0};
    collect_tiles(occupancy, whole, &news);
    map_send_tiles(&occupancy->map, &news, whole, stamp_ns, out);
    free(news.at);
}
