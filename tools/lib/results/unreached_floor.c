#include "tools/lib/results/unreached_floor.h"

#include "common/map/inflation.h"

#include <limits.h>

/* A place that the planner reports may lie in the opening or in unknown space, beside its floor. */
#define PLACE_RADIUS_M 0.75

/* A flood fill. Both layers cover `box`. */
struct fill {
    struct box box;
    bool *allowed, *filled;
    struct cells queue; /* every cell filled so far */
};

static bool is_allowed(const struct fill *fill, struct cell c)
{
    return box_contains(fill->box, c) && fill->allowed[box_index(fill->box, c)];
}

static void fill_cell(struct fill *fill, struct cell c)
{
    if (!box_contains(fill->box, c) || fill->filled[box_index(fill->box, c)])
        return;
    fill->filled[box_index(fill->box, c)] = true;
    LIST_ADD(&fill->queue, c);
}

/* Spreads from all filled cells by up to `steps` cells, but never through a diagonal wall. */
static void spread(struct fill *fill, int steps)
{
    for (size_t next = 0; steps > 0 && next < fill->queue.count; steps--) {
        for (size_t end = fill->queue.count; next < end; next++) {
            struct cell from = fill->queue.at[next];
            struct box around = box_around(from, 1);
            FOR_EACH_CELL (c, around)
                if (is_allowed(fill, c) && (is_allowed(fill, (struct cell){from.x, c.y}) ||
                                            is_allowed(fill, (struct cell){c.x, from.y})))
                    fill_cell(fill, c);
        }
    }
}

/* A run state that was not configured stands for the default robot. */
static double robot_radius_m(const struct run_state *run_state)
{
    if (run_state->robot_radius_m > 0)
        return run_state->robot_radius_m;
    struct settings defaults;
    settings_init(&defaults);
    return defaults.robot.radius_m;
}

/* Obstacles and forbidden cells get a cost out to the robot's radius from their edges. */
static struct inflation_layer inflate(const struct run_state *run_state, const struct map *map)
{
    struct inflation_layer layer = {.radius_m = robot_radius_m(run_state) + map->resolution_m / 2};
    inflation_reset(&layer, map);
    FOR_EACH_CELL (c, map->box)
        layer.is_virtual[box_index(map->box, c)] =
            map_log_odds(map, c) < 0 &&
            zones_violated(&run_state->zones.parsed, cell_centre(c, map->resolution_m));
    inflation_add_all(&layer, map);
    return layer;
}

/* Fills the positions that the robot's centre can reach, and then the floor under its body. */
static void fill_reachable(struct fill *fill, const struct run_state *run_state,
                           const struct map *map)
{
    struct inflation_layer layer = inflate(run_state, map);
    size_t cells = box_cells(map->box);
    for (size_t i = 0; i < cells; i++)
        fill->allowed[i] = map->log_odds[i] < 0 && !layer.cost[i];
    for (size_t i = 0; i < run_state->trajectory.count; i++)
        fill_cell(fill, cell_at(position(run_state->trajectory.at[i].pose), map->resolution_m));
    spread(fill, INT_MAX);
    for (size_t i = 0; i < cells; i++)
        fill->allowed[i] = map->log_odds[i] < 0 && !layer.is_virtual[i];
    spread(fill, (int)ceil(layer.radius_m / map->resolution_m) + 1); /* one more for rough walls */
    inflation_free(&layer);
}

static bool *find_in(const struct run_state *run_state, const struct map *map)
{
    size_t cells = box_cells(map->box);
    if (!run_state->unreached.count || !cells)
        return NULL;
    struct fill fill = {map->box, xcalloc(cells, sizeof(bool)), xcalloc(cells, sizeof(bool))};
    fill_reachable(&fill, run_state, map);
    for (size_t i = 0; i < cells; i++) {
        fill.allowed[i] = map->log_odds[i] < 0 && !fill.filled[i];
        fill.filled[i] = false;
    }
    fill.queue.count = 0;
    for (size_t i = 0; i < run_state->unreached.count; i++) {
        struct cell place = cell_at(run_state->unreached.at[i].position, map->resolution_m);
        struct box near = box_intersection(
            box_around(place, (int)(PLACE_RADIUS_M / map->resolution_m)), map->box);
        FOR_EACH_CELL (c, near)
            if (is_allowed(&fill, c))
                fill_cell(&fill, c);
    }
    spread(&fill, INT_MAX);
    free(fill.allowed);
    free(fill.queue.at);
    return fill.filled;
}

bool *unreached_floor_find(const struct run_state *run_state, struct map *shown)
{
    const struct map *final = &run_state->map, *seen = &run_state->seen_map;
    struct box box = box_union(final->box, seen->box);
    *shown = map_copy(final);
    shown->log_odds = layer_resize(shown->log_odds, 1, shown->box, box);
    shown->boundariness = layer_resize(shown->boundariness, 1, shown->box, box);
    shown->box = box;
    FOR_EACH_CELL (c, seen->box)
        if (!map_log_odds(final, c) && map_log_odds(seen, c) < 0)
            shown->log_odds[box_index(box, c)] = -1;
    bool *unreached = find_in(run_state, shown);
    FOR_EACH_CELL (c, seen->box)
        if (!map_log_odds(final, c) && !(unreached && unreached[box_index(box, c)]))
            shown->log_odds[box_index(box, c)] = 0;
    return unreached;
}
