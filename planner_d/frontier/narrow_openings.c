#include "planner_d/frontier/narrow_openings.h"

#include "common/map/visibility.h"
#include "planner_d/frontier/unknown_estimate.h"

/* The search goes this far beyond the floor that the robot can reach. */
#define MAX_DEPTH_M 1.0
/* A wall that was seen only from far away may reach this much further into the gap. */
#define EXTRA_THICKNESS_M 0.05
/* A single cell is probably a hole in a noisy wall. */
enum { MIN_CELLS = 2 };
/* Less unknown space than this is not worth the detour. */
#define MIN_UNKNOWN_AREA_M2 0.3

enum mark { UNMARKED, VISITED, VISITED_TIGHTLY, ORDINARY_FRONTIER };

/* A cell of the search, and the reachable cell at which its path began. */
struct step {
    uint32_t index, approach;
    int depth;
    bool fits_tightly; /* the path has the tight clearance everywhere */
};
struct steps LIST_OF(struct step);

static void visit_neighbours(const struct context *context, struct step from, int max_cost,
                             uint8_t *marks, struct steps *queue)
{
    const struct costmap *costmap = &context->costmap;
    size_t i = from.index, width = box_width(costmap->map.box);
    const size_t sides[4] = {i + 1, i + width, i - 1, i - width};
    for (int side = 0; side < 4; side++) {
        size_t next = sides[side];
        if (context->search.cost[next] || marks[next] || costmap->inflation.cost[next] > max_cost)
            continue;
        bool fits = from.fits_tightly && costmap->inflation.cost[next] <= costmap->tight_max_cost;
        marks[next] = fits ? VISITED_TIGHTLY : VISITED;
        LIST_ADD(queue, (struct step){(uint32_t)next, from.approach, from.depth + 1, fits});
    }
}

/* A breadth-first search through the free cells where the robot might fit. */
static void find_openings(const struct context *context, uint8_t *marks, struct frontier *found)
{
    const struct costmap *costmap = &context->costmap;
    const struct indices *border = &context->search.border;
    int max_cost =
        inflation_max_cost(&costmap->inflation, costmap->tight_clearance_m - EXTRA_THICKNESS_M);
    struct steps queue = {0};
    for (size_t i = 0; i < border->count; i++)
        visit_neighbours(context, (struct step){border->at[i], border->at[i], 0, true}, max_cost,
                         marks, &queue);
    for (size_t i = 0; i < queue.count; i++) {
        struct step step = queue.at[i];
        struct cell c = box_cell(costmap->map.box, step.index);
        struct cell approach = box_cell(costmap->map.box, step.approach);
        if (costmap_is_opening_at(costmap, step.index) && !context_is_blacklisted(context, c))
            LIST_ADD(found, (struct frontier_cell){
                                c, approach, dijkstra_path_cost_m(&context->search, approach)});
        else if (costmap->map.log_odds[step.index] < 0 &&
                 step.depth * costmap->map.resolution_m < MAX_DEPTH_M)
            visit_neighbours(context, step, max_cost, marks, &queue);
    }
    free(queue.at);
}

/* Every frontier ends in cells that are too near a wall. Those are no opening of their own. */
static bool touches_frontier(struct box box, const uint8_t *marks,
                             const struct frontier_cell *cells, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct box around = box_intersection(box_around(cells[i].cell, 1), box);
        FOR_EACH_CELL (c, around)
            if (marks[box_index(box, c)] == ORDINARY_FRONTIER)
                return true;
    }
    return false;
}

static bool any_marked(struct box box, const uint8_t *marks, enum mark mark,
                       const struct frontier_cell *cells, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (marks[box_index(box, cells[i].cell)] == mark)
            return true;
    return false;
}

/* The whole opening is approached at the place from which the search found it first. */
static void add_unless_seen(const struct context *context, const struct frontier_cell *cells,
                            size_t count, struct frontier *frontier)
{
    const struct map *map = &context->costmap.map;
    struct point mouth = cell_centre(cells[0].approach, map->resolution_m);
    if (driven_path_has_close_view(&context->driven, map, mouth))
        return;
    for (size_t i = 0; i < count; i++)
        LIST_ADD(frontier,
                 (struct frontier_cell){cells[i].cell, cells[0].approach, cells[0].path_cost_m});
}

bool narrow_openings_add(const struct context *context, struct frontier *frontier)
{
    struct box box = context->costmap.map.box;
    uint8_t *marks = xcalloc(box_cells(box), 1);
    for (size_t i = 0; i < frontier->count; i++)
        marks[box_index(box, frontier->at[i].cell)] = ORDINARY_FRONTIER;
    struct frontier found = {0};
    struct indices ends = {0};
    find_openings(context, marks, &found);
    frontier_cluster(&found, &ends);
    bool fits_tightly = false;
    for (size_t i = 0, first = 0; i < ends.count; first = ends.at[i++]) {
        const struct frontier_cell *cells = found.at + first;
        size_t count = ends.at[i] - first;
        if (count < MIN_CELLS || touches_frontier(box, marks, cells, count) ||
            unknown_estimate_enclosed_m2(&context->costmap, cells[0].cell) < MIN_UNKNOWN_AREA_M2)
            continue;
        add_unless_seen(context, cells, count, frontier);
        fits_tightly |= any_marked(box, marks, VISITED_TIGHTLY, cells, count);
    }
    free(ends.at);
    free(found.at);
    free(marks);
    return fits_tightly;
}
