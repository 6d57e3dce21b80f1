#include "planner_d/reachability.h"

#include <assert.h>
#include <string.h>

/* A cell's byte holds its barrier in the low bits, and the direction of its parent above them. */
enum { BARRIER_BITS = 4, BARRIER_MASK = (1 << BARRIER_BITS) - 1, DIRECTIONS = 4 };
static const struct cell STEPS[DIRECTIONS] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};

/* This many poses of the driven path cover the approach to a contact and the backup. */
enum { END_POSES = 8 };
/* A crossing ends after this many passable cells in a row, or at this length. */
enum { PAST_BARRIER_CELLS = 3 };
#define MAX_CROSSING_M 1.0

/* Raises the barrier of the cells that the obstacle's inflation makes impassable. */
static void paint_around(uint8_t *barriers, const struct costmap *costmap, struct cell obstacle,
                         enum barrier barrier)
{
    double resolution_m = costmap->map.resolution_m;
    struct box around = box_intersection(
        box_around(obstacle, (int)(costmap->min_clearance_m / resolution_m)), costmap->map.box);
    FOR_EACH_CELL (c, around) {
        double distance_m = hypot(c.x - obstacle.x, c.y - obstacle.y) * resolution_m;
        bool is_crack = barrier == BARRIER_NARROW && distance_m < costmap->driven_clearance_m;
        enum barrier here = is_crack ? BARRIER_CRACK : barrier;
        if (barrier == BARRIER_NARROW && distance_m == 0)
            here = BARRIER_WALL;
        uint8_t *stored = &barriers[box_index(costmap->map.box, c)];
        if (distance_m < costmap->min_clearance_m && *stored < here)
            *stored = (uint8_t)here;
    }
}

static void paint_points(uint8_t *barriers, const struct costmap *costmap,
                         const struct points *points, enum barrier barrier)
{
    for (size_t i = 0; i < points->count; i++)
        paint_around(barriers, costmap, cell_at(points->at[i], costmap->map.resolution_m), barrier);
}

static void lower_to_track(uint8_t *barrier)
{
    if (*barrier > BARRIER_ON_TRACK && *barrier != BARRIER_ZONE)
        *barrier = BARRIER_ON_TRACK;
}

static void lower_segment(uint8_t *barriers, const struct map *map, struct point a, struct point b)
{
    for (struct ray ray = ray_between(a, b, map->resolution_m); ray.entered_m <= distance(a, b);
         ray_advance(&ray))
        if (map_log_odds(map, ray.cell) != 0)
            lower_to_track(&barriers[box_index(map->box, ray.cell)]);
}

/* The costmap leaves out the parts of the path near a contact. At the path's two ends they are
 * needed all the same: as the way back from the contact, and as the way to home. */
static void lower_track_ends(uint8_t *barriers, const struct context *context)
{
    const struct driven_path *path = &context->driven;
    for (size_t i = 0; i < path->count; i++) {
        struct pose next = i + 1 < path->count ? path->at[i + 1].pose : context->robot;
        if (i < END_POSES || i + END_POSES >= path->count)
            lower_segment(barriers, &context->costmap.map, position(path->at[i].pose),
                          position(next));
    }
}

/* The barrier in each cell by itself. The caller frees the layer. */
static uint8_t *local_barriers(const struct context *context,
                               const struct virtual_obstacles *obstacles)
{
    const struct costmap *costmap = &context->costmap;
    const struct map *map = &costmap->map;
    uint8_t *barriers = xcalloc(box_cells(map->box), 1);
    for (size_t i = 0, count = box_cells(map->box); i < count; i++) {
        if (map->log_odds[i] == CONTACT_LOG_ODDS)
            paint_around(barriers, costmap, box_cell(map->box, i), BARRIER_CONTACT);
        else if (map->log_odds[i] > 0)
            paint_around(barriers, costmap, box_cell(map->box, i),
                         context->was_clear[i] ? BARRIER_MOVABLE : BARRIER_NARROW);
    }
    paint_points(barriers, costmap, &obstacles->zone_edges, BARRIER_ZONE);
    paint_points(barriers, costmap, &obstacles->guesses, BARRIER_GUESS);
    paint_points(barriers, costmap, &obstacles->stuck_marks, BARRIER_CONTACT);
    for (size_t i = 0, count = box_cells(map->box); i < count; i++) {
        if (map->log_odds[i] == 0)
            barriers[i] = BARRIER_WALL;
        else if (costmap_passable_at(costmap, i))
            barriers[i] = BARRIER_NONE;
        else if (barriers[i] == BARRIER_NONE)
            barriers[i] = BARRIER_MARK;
        else if (costmap_was_driven_at(costmap, i))
            lower_to_track(&barriers[i]);
    }
    lower_track_ends(barriers, context);
    return barriers;
}

/* Queues the unvisited neighbours of a cell whose barrier is `level`. Known cells never lie on the
 * edge of the map, so all four exist. */
static void visit_neighbours(struct reachability *reachability, const uint8_t *barriers,
                             uint32_t index, int level, struct indices *queues)
{
    struct cell c = box_cell(reachability->box, index);
    for (int direction = 0; direction < DIRECTIONS; direction++) {
        struct cell next = {c.x - STEPS[direction].x, c.y - STEPS[direction].y};
        size_t i = box_index(reachability->box, next);
        if (reachability->cells[i] != BARRIER_WALL || barriers[i] == BARRIER_WALL)
            continue;
        int worst = barriers[i] > level ? barriers[i] : level;
        /* The search has settled every reachable cell, so this one is behind some barrier. */
        worst = worst == BARRIER_NONE ? BARRIER_MARK : worst;
        reachability->cells[i] = (uint8_t)(worst | direction << BARRIER_BITS);
        LIST_ADD(&queues[worst], (uint32_t)i);
    }
}

static void raise_shut_passage(uint8_t *barriers, const struct map *map, struct point p,
                               double radius_m)
{
    struct box around = box_intersection(
        box_around(cell_at(p, map->resolution_m), (int)(radius_m / map->resolution_m) + 1),
        map->box);
    FOR_EACH_CELL (c, around) {
        uint8_t *barrier = &barriers[box_index(map->box, c)];
        if (*barrier == BARRIER_MOVABLE &&
            distance(cell_centre(c, map->resolution_m), p) <= radius_m)
            *barrier = BARRIER_CONTACT;
    }
}

struct reachability reachability_compute(struct context *context,
                                         const struct virtual_obstacles *obstacles)
{
    return reachability_compute_avoiding(context, obstacles, &(struct points){0}, 0);
}

struct reachability reachability_compute_avoiding(struct context *context,
                                                  const struct virtual_obstacles *obstacles,
                                                  const struct points *shut, double radius_m)
{
    struct box box = context->costmap.map.box;
    assert(box_equal(box, context->search.box));
    struct reachability reachability = {&context->costmap.map, box, xcalloc(box_cells(box), 1)};
    memset(reachability.cells, BARRIER_WALL, box_cells(box));
    uint8_t *barriers = local_barriers(context, obstacles);
    for (size_t i = 0; i < shut->count; i++)
        raise_shut_passage(barriers, &context->costmap.map, shut->at[i], radius_m);
    struct indices queues[BARRIER_WALL] = {0};
    const struct indices *settled = &context->search.settled;
    dijkstra_expand(&context->search, SIZE_MAX);
    for (size_t i = 0; i < settled->count; i++)
        reachability.cells[settled->at[i]] = BARRIER_NONE;
    for (size_t i = 0; i < settled->count; i++)
        visit_neighbours(&reachability, barriers, settled->at[i], BARRIER_NONE, queues);
    for (int level = BARRIER_MARK; level < BARRIER_WALL; level++) {
        for (size_t i = 0; i < queues[level].count; i++)
            visit_neighbours(&reachability, barriers, queues[level].at[i], level, queues);
        free(queues[level].at);
    }
    free(barriers);
    return reachability;
}

enum barrier reachability_barrier(const struct reachability *reachability, struct cell c)
{
    if (!box_contains(reachability->box, c))
        return BARRIER_WALL;
    return (enum barrier)(reachability->cells[box_index(reachability->box, c)] & BARRIER_MASK);
}

struct cell reachability_best_near(const struct reachability *reachability, struct cell c,
                                   int radius)
{
    struct box around = box_around(c, radius);
    double resolution_m = reachability->map->resolution_m;
    struct point from = cell_centre(c, resolution_m);
    FOR_EACH_CELL (other, around)
        if (reachability_barrier(reachability, other) < reachability_barrier(reachability, c) &&
            map_line_of_sight(reachability->map, from, cell_centre(other, resolution_m)))
            c = other;
    return c;
}

struct cell reachability_parent(const struct reachability *reachability, struct cell c)
{
    struct cell step = STEPS[reachability->cells[box_index(reachability->box, c)] >> BARRIER_BITS];
    return (struct cell){c.x + step.x, c.y + step.y};
}

struct crossing reachability_crossing(const struct reachability *reachability,
                                      const struct costmap *costmap, struct cell c)
{
    assert(reachability_barrier(reachability, c) != BARRIER_WALL);
    struct cells path = {0};
    for (; reachability_barrier(reachability, c) != BARRIER_NONE;
         c = reachability_parent(reachability, c))
        LIST_ADD(&path, c);
    struct crossing crossing = {c, path.count ? path.at[path.count - 1] : c, c};
    double length_m = 0;
    for (int passable = 0;
         path.count && passable < PAST_BARRIER_CELLS && length_m < MAX_CROSSING_M;) {
        crossing.after = path.at[--path.count];
        passable = costmap_passable(costmap, crossing.after) ? passable + 1 : 0;
        length_m += costmap->map.resolution_m;
    }
    free(path.at);
    return crossing;
}
