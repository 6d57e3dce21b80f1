#include "planner_d/context.h"

/* A cell is blacklisted after this many failures. */
enum { MAX_FAILURES = 3 };
/* A cell is certainly free below this log-odds, which takes several scans. */
#define CLEAR_LOG_ODDS (-1.5)
/* The values of `was_clear`, and how far a rebuilt map may draw an obstacle from its old cells. */
enum { CLEAR = 1, CLEAR_THEN_OCCUPIED, ARRIVAL_RADIUS_CELLS = 2 };

void context_resize_to_map(struct context *context)
{
    struct box box = context->costmap.map.box;
    if (box_equal(box, context->layers_box))
        return;
    context->failures = layer_resize(context->failures, 1, context->layers_box, box);
    context->was_clear = layer_resize(context->was_clear, 1, context->layers_box, box);
    context->layers_box = box;
}

/* Updates one row of a tile. It has no branches, so that the compiler vectorises it. */
static void note_clear_cells(uint8_t *restrict was_clear, const int8_t *restrict log_odds,
                             const uint8_t *restrict cost, int8_t clear, uint8_t max_cost)
{
    for (size_t x = 0; x < TILE_EDGE; x++) {
        bool is_clear = (log_odds[x] <= clear) & (cost[x] <= max_cost);
        bool has_arrived = (was_clear[x] != 0) & (log_odds[x] > 0);
        uint8_t otherwise = has_arrived ? CLEAR_THEN_OCCUPIED : was_clear[x];
        was_clear[x] = is_clear ? CLEAR : otherwise;
    }
}

void context_on_map(struct context *context, const struct message *message,
                    const struct publisher *out)
{
    const struct costmap *costmap = &context->costmap;
    const struct map_message *update = &message->map;
    bool ok = costmap_apply(&context->costmap, message, out);
    context_resize_to_map(context);
    /* A complete map may follow a loop closure, and the layers have not moved with it yet. */
    if (!ok || update->reset || update->more || !context->had_complete_map) {
        context->had_complete_map = costmap->map.complete;
        return;
    }
    double min_log_odds = context->settings->mapper.log_odds_min;
    int8_t clear = (int8_t)(max_d(CLEAR_LOG_ODDS, min_log_odds) / LOG_ODDS_STEP);
    for (size_t tile = 0; tile < update->tile_x.count; tile++) {
        struct box box =
            tile_box((struct cell){(int)update->tile_x.at[tile], (int)update->tile_y.at[tile]});
        for (struct cell c = {box.x0, box.y0}; c.y < box.y1; c.y++) {
            size_t i = box_index(context->layers_box, c);
            note_clear_cells(context->was_clear + i, costmap->map.log_odds + i,
                             costmap->inflation.cost + i, clear, costmap->driven_max_cost);
        }
    }
}

static bool is_near_arrival(const struct context *context, struct cell centre)
{
    struct box around =
        box_intersection(box_around(centre, ARRIVAL_RADIUS_CELLS), context->layers_box);
    FOR_EACH_CELL (c, around)
        if (context->was_clear[box_index(context->layers_box, c)] == CLEAR_THEN_OCCUPIED)
            return true;
    return false;
}

/* The layer does not move exactly as the map does. Clear cells that have landed on a wall would
 * make it look like a door that has shut. */
static void forget_clear_walls(struct context *context)
{
    const struct costmap *costmap = &context->costmap;
    for (size_t i = 0, count = box_cells(context->layers_box); i < count; i++)
        if (context->was_clear[i] == CLEAR &&
            costmap->inflation.cost[i] > costmap->driven_max_cost &&
            !is_near_arrival(context, box_cell(context->layers_box, i)))
            context->was_clear[i] = 0;
}

void context_follow_map(struct context *context)
{
    const struct driven_path *path = &context->driven;
    double resolution_m = context->costmap.map.resolution_m;
    context->failures =
        driven_path_correct_layer(path, context->failures, context->layers_box, resolution_m);
    context->was_clear =
        driven_path_correct_layer(path, context->was_clear, context->layers_box, resolution_m);
    forget_clear_walls(context);
    driven_path_correct_points(path, &context->small_frontiers);
    context->blacklist_changed = true;
}

void context_free(struct context *context)
{
    floor_prediction_free(&context->prediction);
    costmap_free(&context->costmap);
    dijkstra_free(&context->search);
    free(context->failures);
    free(context->was_clear);
    free(context->driven.at);
    free(context->doors.at);
    free(context->small_frontiers.at);
}

void context_add_failure(struct context *context, struct cell c)
{
    if (context_is_blacklisted(context, c))
        return;
    context->failures[box_index(context->layers_box, c)]++;
    context->blacklist_changed |= context_is_blacklisted(context, c);
}

void context_blacklist(struct context *context, struct cell c)
{
    while (!context_is_blacklisted(context, c))
        context_add_failure(context, c);
}

int context_failures(const struct context *context, struct cell c)
{
    return box_contains(context->layers_box, c)
               ? context->failures[box_index(context->layers_box, c)]
               : MAX_FAILURES;
}

bool context_is_blacklisted(const struct context *context, struct cell c)
{
    return context_failures(context, c) >= MAX_FAILURES;
}

void context_list_blacklist(const struct context *context, struct points *centres)
{
    const struct map *map = &context->costmap.map;
    for (size_t i = 0, count = box_cells(context->layers_box); i < count; i++)
        if (context->failures[i] >= MAX_FAILURES && map->log_odds[i] == 0)
            LIST_ADD(centres, cell_centre(box_cell(map->box, i), map->resolution_m));
}
