#include "mapper_d/grid/outline.h"

/* One reading counts as up to this many hits, because a keyframe stands for several scans. */
enum { HITS_OF_ONE_READING = 2 };
/* A cell behind a wall's face is range noise if a neighbour has this many times its hits. */
enum { NOISE_HIT_RATIO = 4 };
/* A crack is at most this many cells long, and has this many cells of wall in line on each side. */
enum { MAX_CRACK_CELLS = 2, MIN_WALL_CELLS = 3 };
/* Within this many cells of a ray, there is no less unknown space than floor. */
enum { RAY_SURROUNDINGS_CELLS = 4 };
/* A smaller patch of floor, with more unknown space than walls round it, is the rest of a ray. */
#define MAX_ISLAND_M2 1.0
/* A patch of at most this many cells is a pocket in a wall, however little unknown is round it. */
enum { MAX_POCKET_CELLS = 4 };
/* An unknown cell with this many occupied neighbours is inside a wall. */
enum { MIN_ENCLOSING_CELLS = 6 };
/* The log-odds of a closed hole: the least that is occupied, since it is inferred. */
enum { INFERRED_LOG_ODDS = 1 };

static const struct cell LINES[] = {{1, 0}, {0, 1}, {1, 1}, {1, -1}};

struct census {
    int free, unknown, occupied;
};

typedef bool cell_test(const struct grid_cells *grid, struct cell c);
typedef bool region_test(const struct map *map, const struct cells *region, double limit);

/* Counts the cells within `radius` of `centre` along both axes, with that cell itself. */
static struct census census_around(const struct map *map, struct cell centre, int radius)
{
    struct census census = {0};
    struct box box = box_around(centre, radius);
    FOR_EACH_CELL (c, box) {
        int log_odds = map_log_odds(map, c);
        census.free += log_odds < 0;
        census.unknown += log_odds == 0;
        census.occupied += log_odds > 0;
    }
    return census;
}

static void set_cells(struct grid_cells *grid, const struct cells *cells, int log_odds)
{
    for (size_t i = 0; i < cells->count; i++)
        grid_cells_set(grid, cells->at[i], log_odds);
}

/* Sets the cells that pass the test. All are tested first, so that their order does not matter. */
static void set_where(struct grid_cells *grid, cell_test *test, int log_odds)
{
    struct cells found = {0};
    struct box box = box_expanded(map_known_box(&grid->map), 1);
    FOR_EACH_CELL (c, box)
        if (test(grid, c))
            LIST_ADD(&found, c);
    set_cells(grid, &found, log_odds);
    free(found.at);
}

/* Floor that lies in no known square of three cells by three: a morphological opening. Floor
 * between narrow shadows, as in front of a railing, stays, because most around it is floor. */
static bool is_ray(const struct grid_cells *grid, struct cell centre)
{
    if (map_log_odds(&grid->map, centre) >= 0 || census_around(&grid->map, centre, 1).unknown == 0)
        return false;
    struct box box = box_around(centre, 1);
    FOR_EACH_CELL (c, box)
        if (census_around(&grid->map, c, 1).unknown == 0)
            return false;
    struct census around = census_around(&grid->map, centre, RAY_SURROUNDINGS_CELLS);
    return around.unknown >= around.free;
}

static bool is_floor(const struct grid_cells *grid, struct cell c)
{
    return map_log_odds(&grid->map, c) < 0;
}

/* Replaces `region` with the cells that pass the test and are connected to `seed`, and marks them
 * as visited. */
static void collect(struct cells *region, const struct grid_cells *grid, cell_test *test,
                    uint8_t *visited, struct cell seed)
{
    region->count = 0;
    LIST_ADD(region, seed);
    visited[box_index(grid->map.box, seed)] = true;
    for (size_t i = 0; i < region->count; i++) {
        struct box around = box_around(region->at[i], 1);
        FOR_EACH_CELL (c, around) {
            if (!test(grid, c) || visited[box_index(grid->map.box, c)])
                continue;
            visited[box_index(grid->map.box, c)] = true;
            LIST_ADD(region, c);
        }
    }
}

/* Sets each connected region of `member` cells that passes the test, given its size limit. */
static void set_regions(struct grid_cells *grid, cell_test *member, region_test *test, double limit,
                        int log_odds)
{
    uint8_t *visited = xcalloc(box_cells(grid->map.box), 1);
    struct cells region = {0};
    struct box box = box_expanded(map_known_box(&grid->map), 1);
    FOR_EACH_CELL (c, box) {
        if (!member(grid, c) || visited[box_index(grid->map.box, c)])
            continue;
        collect(&region, grid, member, visited, c);
        if (test(&grid->map, &region, limit))
            set_cells(grid, &region, log_odds);
    }
    free(region.at);
    free(visited);
}

static bool is_island(const struct map *map, const struct cells *floor, double max_m2)
{
    if ((double)floor->count * square(map->resolution_m) > max_m2 ||
        floor->count * 2 > map->known_cells)
        return false;
    int unknown = 0, occupied = 0;
    for (size_t i = 0; i < floor->count; i++) {
        struct census near = census_around(map, floor->at[i], 1);
        unknown += near.unknown;
        occupied += near.occupied;
    }
    return unknown > (floor->count <= MAX_POCKET_CELLS ? 0 : occupied);
}

static bool has_stronger_neighbour(const struct grid_cells *grid, struct cell centre, int hits)
{
    struct box box = box_around(centre, 1);
    FOR_EACH_CELL (c, box)
        if (map_log_odds(&grid->map, c) > 0 &&
            grid_cells_peek(grid, c).hits >= NOISE_HIT_RATIO * hits)
            return true;
    return false;
}

/* An obstacle that is noise behind a wall, or one reading that stands alone: in open floor, or with
 * no floor near it. A leg has been hit more often. A cell with no hits is from an earlier map. */
static bool is_stray(const struct grid_cells *grid, struct cell c)
{
    if (map_log_odds(&grid->map, c) <= 0)
        return false;
    struct cell_history history = grid_cells_peek(grid, c);
    if (history.hits == 0 || (history.flags & (CELL_THIN | CELL_GLASS | CELL_APPEARED)))
        return false;
    struct census near = census_around(&grid->map, c, 1);
    if (near.free == 0 && near.unknown > near.occupied &&
        has_stronger_neighbour(grid, c, history.hits))
        return true;
    return history.hits <= HITS_OF_ONE_READING && history.thin_hits <= 1 && near.occupied == 1 &&
           (near.unknown == 0 || near.free == 0);
}

void outline_remove_strays(struct grid_cells *grid)
{
    set_where(grid, is_ray, 0);
    set_regions(grid, is_floor, is_island, MAX_ISLAND_M2, 0);
    set_where(grid, is_stray, 0);
}

/* The number of cells between `from` and a wall that runs on in this direction. It exceeds
 * MAX_CRACK_CELLS if there is no such wall nearby. */
static int cells_to_wall(const struct map *map, struct cell from, int dx, int dy)
{
    int gap = 0, wall = 0;
    for (struct cell c = from; gap <= MAX_CRACK_CELLS && wall < MIN_WALL_CELLS;) {
        c = (struct cell){c.x + dx, c.y + dy};
        if (map_log_odds(map, c) > 0)
            wall++;
        else
            gap += wall ? MAX_CRACK_CELLS + 1 : 1;
    }
    return gap;
}

/* A free cell in the line of a wall, in which beams have ended too. Grazing beams have worn it
 * away. */
static bool is_crack(const struct grid_cells *grid, struct cell c)
{
    if (map_log_odds(&grid->map, c) >= 0)
        return false;
    struct cell_history history = grid_cells_peek(grid, c);
    if (!history.hits && !(history.flags & CELL_VACATED))
        return false;
    for (size_t i = 0; i < COUNT_OF(LINES); i++)
        if (cells_to_wall(&grid->map, c, LINES[i].x, LINES[i].y) +
                cells_to_wall(&grid->map, c, -LINES[i].x, -LINES[i].y) <
            MAX_CRACK_CELLS)
            return true;
    return false;
}

/* An unknown cell that floor touches by a corner, between two cells of a slanting wall. */
static bool is_diagonal_leak(const struct grid_cells *grid, struct cell c)
{
    const struct map *map = &grid->map;
    if (map_log_odds(map, c) != 0)
        return false;
    for (int y = c.y - 1; y <= c.y + 1; y += 2)
        for (int x = c.x - 1; x <= c.x + 1; x += 2)
            if (map_log_odds(map, (struct cell){c.x, y}) > 0 &&
                map_log_odds(map, (struct cell){x, c.y}) > 0 &&
                map_log_odds(map, (struct cell){x, y}) < 0)
                return true;
    return false;
}

static bool borders_floor(const struct map *map, struct cell c)
{
    return map_log_odds(map, (struct cell){c.x - 1, c.y}) < 0 ||
           map_log_odds(map, (struct cell){c.x + 1, c.y}) < 0 ||
           map_log_odds(map, (struct cell){c.x, c.y - 1}) < 0 ||
           map_log_odds(map, (struct cell){c.x, c.y + 1}) < 0;
}

static bool is_frontier(const struct grid_cells *grid, struct cell c)
{
    return map_log_odds(&grid->map, c) == 0 && borders_floor(&grid->map, c);
}

/* Whether a frontier is short, and leads from a wall to more unknown space. The shadow of a leg
 * leads nowhere, and an unseen spot in open floor has no wall. */
static bool is_pinhole(const struct map *map, const struct cells *frontier, double max_m)
{
    int max_cells = (int)(max_m / map->resolution_m);
    struct box extent = {0};
    for (size_t i = 0; i < frontier->count; i++)
        extent = box_union(extent, box_around(frontier->at[i], 0));
    if (extent.x1 - extent.x0 > max_cells || extent.y1 - extent.y0 > max_cells)
        return false;
    bool has_wall = false, leads_on = false;
    for (size_t i = 0; i < frontier->count; i++) {
        struct box around = box_around(frontier->at[i], 1);
        FOR_EACH_CELL (c, around) {
            has_wall |= map_log_odds(map, c) > 0;
            leads_on |= map_log_odds(map, c) == 0 && !borders_floor(map, c);
        }
    }
    return has_wall && leads_on;
}

static bool is_inside_wall(const struct grid_cells *grid, struct cell c)
{
    return map_log_odds(&grid->map, c) == 0 &&
           census_around(&grid->map, c, 1).occupied >= MIN_ENCLOSING_CELLS;
}

void outline_close_pinholes(struct grid_cells *grid, double max_hole_m)
{
    set_where(grid, is_crack, INFERRED_LOG_ODDS);
    set_regions(grid, is_frontier, is_pinhole, max_hole_m, INFERRED_LOG_ODDS);
    set_where(grid, is_diagonal_leak, INFERRED_LOG_ODDS);
    set_where(grid, is_inside_wall, INFERRED_LOG_ODDS);
}
