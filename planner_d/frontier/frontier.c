#include "planner_d/frontier/frontier.h"

#include "common/map/visibility.h"

/* A shorter frontier is probably noise. */
#define MIN_FRONTIER_LENGTH_M 0.14
/* The robot stops this far before a frontier to look at it. */
#define STAND_OFF_M 0.3
/* To save time, frontier_find tests its distance limit only once in this many cells. */
enum { LIMIT_CHECK_PERIOD = 64 };
/* This bit is set in a cell's failure count while a search runs. It makes a cell that has been
 * found look blacklisted, so that it is not listed twice. */
enum { FOUND_FLAG = 0x80 };

bool frontier_is_open(const struct context *context, struct cell c)
{
    return !context_is_blacklisted(context, c) &&
           costmap_is_frontier_at(&context->costmap, box_index(context->costmap.map.box, c));
}

/* Looks for frontier cells in the four directions from a settled cell, across any free cells that
 * the search has not entered. Several settled cells may lead to one frontier cell. Only the first,
 * which is the nearest to the robot, lists it. */
static void find_next_to(struct context *context, size_t index, struct frontier *found)
{
    const struct dijkstra *search = &context->search;
    const struct costmap *costmap = &context->costmap;
    const size_t width = box_width(search->box);
    /* Index offsets; unsigned wrap-around makes the last two subtract. */
    const size_t sides[4] = {1, width, -(size_t)1, -width};
    for (int side = 0; side < 4; side++) {
        size_t next = index + sides[side];
        for (int step = 0; step < FRONTIER_MAX_IMPASSABLE_CELLS && !search->cost[next] &&
                           costmap->map.log_odds[next] < 0;
             step++)
            next += sides[side];
        if (costmap->map.log_odds[next] || !frontier_is_open(context, box_cell(search->box, next)))
            continue;
        struct cell here = box_cell(search->box, index);
        context->failures[next] |= FOUND_FLAG;
        LIST_ADD(found, (struct frontier_cell){box_cell(search->box, next), here,
                                               dijkstra_path_cost_m(search, here)});
    }
}

static void clear_found_flags(struct context *context, const struct frontier *found)
{
    for (size_t i = 0; i < found->count; i++)
        context->failures[box_index(context->layers_box, found->at[i].cell)] ^= FOUND_FLAG;
}

void frontier_find(struct context *context, double beyond_m, struct frontier *found)
{
    struct dijkstra *search = &context->search;
    found->count = 0;
    for (size_t i = 0; dijkstra_expand(search, i); i++) {
        size_t at = search->settled.at[i];
        find_next_to(context, at, found);
        if (found->count && i % LIMIT_CHECK_PERIOD == 0 &&
            dijkstra_path_cost_m(search, box_cell(search->box, at)) >
                found->at[0].path_cost_m + beyond_m)
            break;
    }
    clear_found_flags(context, found);
}

void frontier_find_settled(struct context *context, struct frontier *found)
{
    found->count = 0;
    for (size_t i = 0; i < context->search.border.count; i++)
        find_next_to(context, context->search.border.at[i], found);
    clear_found_flags(context, found);
}

void frontier_predict(struct context *context, struct frontier *frontier)
{
    struct cells seeds = {0};
    for (size_t i = 0; i < frontier->count; i++) {
        frontier->at[i].seed = (uint32_t)i;
        LIST_ADD(&seeds, frontier->at[i].cell);
    }
    floor_prediction_free(&context->prediction);
    floor_prediction_compute(&context->prediction, &context->costmap, &seeds);
    free(seeds.at);
}

bool frontier_is_below_min_size(const struct context *context, size_t cells)
{
    return (double)cells * context->costmap.map.resolution_m < MIN_FRONTIER_LENGTH_M;
}

struct pose frontier_approach_pose(const struct context *context,
                                   const struct frontier_cell *target)
{
    const struct map *map = &context->costmap.map;
    struct point aim = cell_centre(target->cell, map->resolution_m);
    struct cell viewpoint = target->approach;
    for (int i = 0; i < STAND_OFF_M / map->resolution_m; i++) {
        struct cell previous = dijkstra_predecessor(&context->search, viewpoint);
        if (!map_line_of_sight(map, cell_centre(previous, map->resolution_m), aim))
            break;
        viewpoint = previous;
    }
    struct point p = cell_centre(viewpoint, map->resolution_m);
    return (struct pose){p.x, p.y, bearing(p, aim)};
}

/* An entry of a sorted table for finding a cell in a frontier list. */
struct cell_entry {
    struct cell cell;
    size_t index;
};

static int compare_cells(const void *left, const void *right)
{
    const struct cell_entry *a = left, *b = right;
    return a->cell.y != b->cell.y ? a->cell.y - b->cell.y : a->cell.x - b->cell.x;
}

void frontier_cluster(struct frontier *frontier, struct indices *ends)
{
    size_t count = frontier->count;
    struct cell_entry *table = xcalloc(count, sizeof *table);
    bool *visited = xcalloc(count, sizeof *visited);
    struct frontier grouped = {0};
    for (size_t i = 0; i < count; i++)
        table[i] = (struct cell_entry){frontier->at[i].cell, i};
    qsort(table, count, sizeof *table, compare_cells);
    /* Breadth-first search from each unvisited cell. The tail of `grouped` is the queue. */
    for (size_t seed = 0, next = 0; seed < count; seed++) {
        if (visited[seed])
            continue;
        visited[seed] = true;
        LIST_ADD(&grouped, frontier->at[seed]);
        for (; next < grouped.count; next++) {
            struct box around = box_around(grouped.at[next].cell, 1);
            FOR_EACH_CELL (c, around) {
                const struct cell_entry *hit =
                    bsearch(&(struct cell_entry){c, 0}, table, count, sizeof *table, compare_cells);
                if (hit && !visited[hit->index]) {
                    visited[hit->index] = true;
                    LIST_ADD(&grouped, frontier->at[hit->index]);
                }
            }
        }
        LIST_ADD(ends, (uint32_t)grouped.count);
    }
    free(frontier->at);
    *frontier = grouped;
    free(table);
    free(visited);
}
