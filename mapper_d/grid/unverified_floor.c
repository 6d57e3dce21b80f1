#include "mapper_d/grid/unverified_floor.h"

#include "common/map/inflation.h"

/* Floor counts as reachable with this fraction of the robot's radius as clearance. In doubt it is
 * kept. */
#define CLEARANCE_FRACTION 0.9
/* A region of presumed floor is a fan if unknown space makes up this much of its open border. */
#define MIN_FAN_BORDER_FRACTION 0.6
/* A fan is certainly false if each of its openings is narrower than this. No door is, and the robot
 * goes to look at the wider gaps in a dark wall. */
#define MIN_OPENING_M 0.6
/* A smaller fan is left alone. */
#define MIN_FAN_M2 0.05
/* The robot has entered a region that comes this close to its track, along this length of it. A
 * robot that only stands at the tip of a fan has not. */
#define BESIDE_TRACK_M 0.15
#define MIN_ENTERED_M 0.5
/* Floor within this distance of a reachable position is kept too; it fills the corners. */
#define KEPT_MARGIN_M 0.25
/* A region lies behind a pane if it comes this close to it. The pane may have gaps, through which
 * the kept margin reaches. */
#define PANE_DISTANCE_M (KEPT_MARGIN_M + 0.1)
/* Fewer glass cells than make this length may be the face of a small object. */
#define MIN_PANE_LENGTH_M 0.2
/* The cells of a wall lie within this many cells of its floor. */
enum { WALL_CELLS = 3 };

static const struct cell SIDES[] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};

enum floor_state { UNSEEN, TOUCHED, PANE, KEPT, CUT_OFF };

struct floor_search {
    struct grid_cells *grid;
    uint8_t *state; /* an enum floor_state for each cell of the grid */
    struct cells queue;
};

static void visit(struct floor_search *search, struct cell c, enum floor_state state)
{
    const struct map *map = &search->grid->map;
    if (map_log_odds(map, c) >= 0 || search->state[box_index(map->box, c)] != UNSEEN)
        return;
    search->state[box_index(map->box, c)] = (uint8_t)state;
    LIST_ADD(&search->queue, c);
}

/* A breadth-first search from the queued cells over free cells, for at most `steps` steps. Unless
 * `cost` is NULL, it enters only cells whose cost is 0. */
static void flood(struct floor_search *search, enum floor_state state, const uint8_t *cost,
                  size_t steps)
{
    struct box box = search->grid->map.box;
    for (size_t next = 0; steps > 0 && next < search->queue.count; steps--) {
        for (size_t end = search->queue.count; next < end; next++) {
            for (size_t i = 0; i < COUNT_OF(SIDES); i++) {
                struct cell from = search->queue.at[next],
                            c = {from.x + SIDES[i].x, from.y + SIDES[i].y};
                if (box_contains(box, c) && !(cost && cost[box_index(box, c)]))
                    visit(search, c, state);
            }
        }
    }
}

/* Replaces the queue with the unvisited floor that is connected to `seed`. False if there is none.
 */
static bool collect_region(struct floor_search *search, struct cell seed)
{
    search->queue.count = 0;
    visit(search, seed, CUT_OFF);
    flood(search, CUT_OFF, NULL, SIZE_MAX);
    return search->queue.count > 0;
}

static void set_states(struct floor_search *search, const struct cells *cells,
                       enum floor_state state)
{
    struct box box = search->grid->map.box;
    for (size_t i = 0; i < cells->count; i++)
        if (box_contains(box, cells->at[i]))
            search->state[box_index(box, cells->at[i])] = (uint8_t)state;
}

static bool is_presumed(const struct grid_cells *grid, struct cell c)
{
    return map_log_odds(&grid->map, c) < 0 && (grid_cells_peek(grid, c).flags & CELL_PRESUMED);
}

static void keep_reachable(struct floor_search *search, const struct floor_evidence *evidence)
{
    const struct map *map = &search->grid->map;
    struct inflation_layer layer = {.radius_m = CLEARANCE_FRACTION * evidence->robot_radius_m};
    inflation_reset(&layer, map);
    for (size_t i = 0, count = box_cells(map->box); i < count; i++)
        layer.is_virtual[i] = search->state[i] != UNSEEN;
    inflation_add_all(&layer, map);
    for (size_t i = 0; i < evidence->track->count; i++)
        visit(search, cell_at(evidence->track->at[i], map->resolution_m), KEPT);
    flood(search, KEPT, layer.cost, SIZE_MAX);
    flood(search, KEPT, NULL, (size_t)(KEPT_MARGIN_M / map->resolution_m));
    inflation_free(&layer);
}

/* Whether the region in the queue borders on panes of some length. */
static bool is_behind_pane(const struct floor_search *search, const struct cells *panes)
{
    double resolution_m = search->grid->map.resolution_m, length_m = 0;
    double limit = square(PANE_DISTANCE_M / resolution_m);
    const struct cells *region = &search->queue;
    for (size_t i = 0; i < panes->count && length_m < MIN_PANE_LENGTH_M; i++) {
        size_t j = 0;
        while (j < region->count &&
               square(region->at[j].x - panes->at[i].x) + square(region->at[j].y - panes->at[i].y) >
                   limit)
            j++;
        length_m += j < region->count ? resolution_m : 0;
    }
    return length_m >= MIN_PANE_LENGTH_M;
}

/* Whether the region in the queue was only glimpsed through a gap: it adjoins the floor that is
 * kept, and borders more on unknown space than on walls. A reflection looks like this too. */
static bool is_glimpse(const struct floor_search *search)
{
    const struct map *map = &search->grid->map;
    size_t unknown = 0, walls = 0, gaps = 0;
    for (size_t i = 0; i < search->queue.count; i++) {
        for (size_t j = 0; j < COUNT_OF(SIDES); j++) {
            struct cell from = search->queue.at[i], c = {from.x + SIDES[j].x, from.y + SIDES[j].y};
            unknown += map_log_odds(map, c) == 0;
            walls += map_log_odds(map, c) > 0;
            gaps += search->state[box_index(map->box, c)] == KEPT;
        }
    }
    return gaps > 0 && (double)unknown >= MIN_FAN_BORDER_FRACTION * (double)(unknown + walls);
}

static bool borders_floor(const struct map *map, struct cell centre)
{
    struct box around = box_around(centre, WALL_CELLS);
    FOR_EACH_CELL (c, around)
        if (map_log_odds(map, c) < 0)
            return true;
    return false;
}

static void remove_cells(struct grid_cells *grid, const struct cells *cells)
{
    for (size_t i = 0; i < cells->count; i++)
        grid_cells_set(grid, cells->at[i], 0);
    for (size_t i = 0; i < cells->count; i++) {
        struct box around = box_around(cells->at[i], WALL_CELLS);
        FOR_EACH_CELL (c, around)
            if (map_log_odds(&grid->map, c) > 0 && !borders_floor(&grid->map, c))
                grid_cells_set(grid, c, 0);
    }
}

static struct cells list_panes(const struct floor_search *search)
{
    const struct map *map = &search->grid->map;
    struct cells panes = {0};
    FOR_EACH_CELL (c, map->box)
        if (search->state[box_index(map->box, c)] == PANE ||
            (map_log_odds(map, c) > 0 && (grid_cells_peek(search->grid, c).flags & CELL_GLASS)))
            LIST_ADD(&panes, c);
    return panes;
}

/* The size of the largest group of adjacent cells in the list, which is reordered. */
static size_t largest_group(struct cells *cells)
{
    size_t largest = 0;
    for (size_t first = 0, end = 1; first < cells->count; first = end++) {
        for (size_t i = first; i < end; i++) {
            for (size_t j = end; j < cells->count; j++) {
                struct cell c = cells->at[j];
                if (box_contains(box_around(cells->at[i], 1), c)) {
                    cells->at[j] = cells->at[end];
                    cells->at[end++] = c;
                }
            }
        }
        largest = end - first > largest ? end - first : largest;
    }
    return largest;
}

/* Whether the region of presumed floor in the queue mostly borders on unknown space. The middle of
 * a hall borders on measured floor. `opening_m` is about the length of the longest such border. */
static bool is_fan(const struct floor_search *search, double *opening_m)
{
    const struct map *map = &search->grid->map;
    struct cells openings = {0};
    double unknown = 0;
    for (size_t i = 0; i < search->queue.count; i++) {
        bool by_unknown = false, by_measured = false;
        for (size_t j = 0; j < COUNT_OF(SIDES); j++) {
            struct cell from = search->queue.at[i], c = {from.x + SIDES[j].x, from.y + SIDES[j].y};
            by_unknown |= map_log_odds(map, c) == 0;
            by_measured |= map_log_odds(map, c) < 0 && !is_presumed(search->grid, c);
        }
        unknown += by_unknown;
        if (by_measured)
            LIST_ADD(&openings, search->queue.at[i]);
    }
    bool is_open = unknown >= MIN_FAN_BORDER_FRACTION * (unknown + (double)openings.count);
    *opening_m = is_open ? (double)largest_group(&openings) * map->resolution_m : 0;
    free(openings.at);
    return is_open;
}

static bool is_beside(const struct floor_search *search, struct point p)
{
    const struct map *map = &search->grid->map;
    struct box around =
        box_around(cell_at(p, map->resolution_m), (int)(BESIDE_TRACK_M / map->resolution_m));
    FOR_EACH_CELL (c, around)
        if (box_contains(map->box, c) && search->state[box_index(map->box, c)] == CUT_OFF)
            return true;
    return false;
}

static bool was_entered(const struct floor_search *search, const struct points *track)
{
    double length_m = 0;
    for (size_t i = 1; i < track->count && length_m < MIN_ENTERED_M; i++)
        if (is_beside(search, track->at[i]))
            length_m += distance(track->at[i - 1], track->at[i]);
    return length_m >= MIN_ENTERED_M;
}

/* Whether the presumed floor from `c` on, in one direction, ends at something that was measured. */
static bool ends_at_measured(const struct grid_cells *grid, struct cell c, int dx, int dy)
{
    while (is_presumed(grid, c))
        c = (struct cell){c.x + dx, c.y + dy};
    return map_log_odds(&grid->map, c) != 0;
}

static bool lies_between_measured(const struct grid_cells *grid, struct cell c)
{
    static const struct cell LINES[] = {{1, 0}, {0, 1}, {1, 1}, {1, -1}};
    for (size_t i = 0; i < COUNT_OF(LINES); i++)
        if (ends_at_measured(grid, c, LINES[i].x, LINES[i].y) &&
            ends_at_measured(grid, c, -LINES[i].x, -LINES[i].y))
            return true;
    return false;
}

/* Lists the cells of the region in the queue that stick out of the measured floor. */
static void list_overhang(const struct floor_search *search, struct cells *overhang)
{
    for (size_t i = 0; i < search->queue.count; i++)
        if (!lies_between_measured(search->grid, search->queue.at[i]))
            LIST_ADD(overhang, search->queue.at[i]);
}

/* Removes the fans that the robot never entered, and measures those that may be real. Of other
 * presumed floor that it never entered, only the overhang goes. */
static struct unverified_floor remove_fans(struct grid_cells *grid, const struct points *track)
{
    const struct map *map = &grid->map;
    struct floor_search search = {grid, xcalloc(box_cells(map->box), 1)};
    struct unverified_floor floor = {0};
    struct cells overhang = {0};
    double largest_m2 = 0;
    FOR_EACH_CELL (c, map->box)
        search.state[box_index(map->box, c)] = is_presumed(grid, c) ? UNSEEN : KEPT;
    FOR_EACH_CELL (seed, map->box) {
        if (!collect_region(&search, seed))
            continue;
        double opening_m = 0;
        const struct cells *suspect = is_fan(&search, &opening_m) ? &search.queue : &overhang;
        overhang.count = 0;
        if (suspect == &overhang)
            list_overhang(&search, &overhang);
        double area_m2 = (double)suspect->count * square(map->resolution_m);
        bool stays = area_m2 < MIN_FAN_M2 || was_entered(&search, track);
        set_states(&search, &search.queue, KEPT);
        if (stays)
            continue;
        remove_cells(grid, suspect);
        floor.removed_m2 += area_m2;
        if (opening_m >= MIN_OPENING_M) {
            floor.doubtful_m2 += area_m2;
            if (area_m2 > largest_m2)
                floor.place =
                    cell_centre(search.queue.at[search.queue.count / 2], map->resolution_m);
            largest_m2 = max_d(largest_m2, area_m2);
        }
    }
    free(overhang.at);
    free(search.queue.at);
    free(search.state);
    return floor;
}

struct unverified_floor unverified_floor_remove(struct grid_cells *grid,
                                                const struct floor_evidence *evidence)
{
    const struct map *map = &grid->map;
    struct floor_search search = {grid, xcalloc(box_cells(map->box), 1)};
    set_states(&search, evidence->touched, TOUCHED);
    set_states(&search, evidence->panes, PANE);
    keep_reachable(&search, evidence);
    struct cells panes = list_panes(&search), doubtful = {0};
    FOR_EACH_CELL (seed, map->box) {
        if (!collect_region(&search, seed))
            continue;
        bool is_suspect = is_glimpse(&search) || is_behind_pane(&search, &panes);
        for (size_t i = 0; i < search.queue.count; i++)
            if (is_suspect || (grid_cells_peek(grid, search.queue.at[i]).flags & CELL_PRESUMED))
                LIST_ADD(&doubtful, search.queue.at[i]);
    }
    remove_cells(grid, &doubtful);
    free(doubtful.at);
    free(panes.at);
    free(search.queue.at);
    free(search.state);
    struct unverified_floor floor = remove_fans(grid, evidence->track);
    floor.removed_m2 += (double)doubtful.count * square(map->resolution_m);
    return floor;
}
