#include "planner_d/search/dijkstra.h"

#include <assert.h>

/* Step costs are small integers, which allows a bucket queue; 7/5 approximates sqrt(2). The start
 * cell costs 1, because 0 means "not visited". */
enum { STRAIGHT_COST = 5, DIAGONAL_COST = 7, START_COST = 1, MAX_PROXIMITY_COST = 12 };
static_assert(DIAGONAL_COST + MAX_PROXIMITY_COST < DIJKSTRA_BUCKETS,
              "a step must not wrap around the bucket queue");

static void enqueue(struct dijkstra *search, size_t index, uint32_t cost)
{
    search->cost[index] = cost;
    LIST_ADD(&search->buckets[cost % DIJKSTRA_BUCKETS], (uint32_t)index);
    search->queued++;
}

static void clear_costs(struct dijkstra *search, struct indices *cells)
{
    for (size_t i = 0; i < cells->count; i++)
        search->cost[cells->at[i]] = 0;
    cells->count = 0;
}

/* The cost rises quadratically as the clearance falls from the preferred value to the minimum. */
static void fill_proximity_costs(struct dijkstra *search, const struct costmap *costmap)
{
    for (int cost = 0; cost <= LETHAL_COST; cost++) {
        double clearance_m = costmap->inflation.radius_m * (LETHAL_COST - cost) / LETHAL_COST;
        double margin_m = clearance_m - costmap->min_clearance_m;
        double shortfall = clamp(1 - margin_m / PREFERRED_MARGIN_M, 0, 1);
        search->proximity_cost[cost] = (uint8_t)(MAX_PROXIMITY_COST * square(shortfall));
    }
}

void dijkstra_start(struct dijkstra *search, const struct costmap *costmap, struct point from)
{
    clear_costs(search, &search->settled);
    search->border.count = 0;
    for (size_t i = 0; i < DIJKSTRA_BUCKETS; i++)
        clear_costs(search, &search->buckets[i]);
    if (!search->cost || !box_equal(search->box, costmap->map.box)) {
        free(search->cost);
        search->box = costmap->map.box;
        search->cost = xcalloc(box_cells(search->box), sizeof *search->cost);
    }
    fill_proximity_costs(search, costmap);
    search->costmap = costmap;
    search->queued = 0;
    search->current_cost = START_COST;
    struct cell start = cell_at(from, costmap->map.resolution_m);
    if (box_contains(box_expanded(search->box, -1), start))
        enqueue(search, box_index(search->box, start), START_COST);
}

void dijkstra_free(struct dijkstra *search)
{
    free(search->cost);
    free(search->settled.at);
    free(search->border.at);
    for (size_t i = 0; i < DIJKSTRA_BUCKETS; i++)
        free(search->buckets[i].at);
}

/* A robot that is too close to an obstacle may still move away from it. */
static inline bool can_step(const struct costmap *costmap, size_t from, size_t to)
{
    return costmap_passable_at(costmap, to) ||
           (costmap->map.log_odds[to] < 0 &&
            costmap->inflation.cost[to] < costmap->inflation.cost[from]);
}

static inline void relax(struct dijkstra *search, size_t to, uint32_t step)
{
    uint32_t cost =
        search->current_cost + step + search->proximity_cost[search->costmap->inflation.cost[to]];
    if (!search->cost[to] || cost < search->cost[to])
        enqueue(search, to, cost);
}

/* Relaxes the cell's neighbours. Free cells never lie on the edge of the map, so all eight exist. A
 * diagonal step must not cut a corner. */
static void settle(struct dijkstra *search, size_t index)
{
    const struct costmap *costmap = search->costmap;
    size_t width = box_width(search->box);
    size_t sides[4] = {index + 1, index + width, index - 1, index - width};
    bool open[4];
    for (int i = 0; i < 4; i++) {
        open[i] = can_step(costmap, index, sides[i]);
        if (open[i])
            relax(search, sides[i], STRAIGHT_COST);
    }
    for (int i = 0; i < 4; i++) {
        size_t corner = sides[i] + sides[(i + 1) % 4] - index;
        if (open[i] && open[(i + 1) % 4] && can_step(costmap, index, corner))
            relax(search, corner, DIAGONAL_COST);
    }
    LIST_ADD(&search->settled, (uint32_t)index);
    if (!(open[0] && open[1] && open[2] && open[3]))
        LIST_ADD(&search->border, (uint32_t)index);
}

bool dijkstra_expand(struct dijkstra *search, size_t count)
{
    while (search->settled.count <= count && search->queued) {
        struct indices *bucket = &search->buckets[search->current_cost % DIJKSTRA_BUCKETS];
        for (size_t i = 0; i < bucket->count; i++)
            if (search->cost[bucket->at[i]] == search->current_cost)
                settle(search, bucket->at[i]);
        search->queued -= bucket->count;
        bucket->count = 0;
        search->current_cost++;
    }
    return search->settled.count > count;
}

struct box dijkstra_bounds(const struct dijkstra *search)
{
    if (!search->settled.count)
        return (struct box){0};
    struct cell start = box_cell(search->box, search->settled.at[0]);
    return box_intersection(search->box,
                            box_around(start, (int)(search->current_cost / STRAIGHT_COST) + 1));
}

bool dijkstra_expand_to(struct dijkstra *search, struct cell c)
{
    while (!dijkstra_is_settled(search, c))
        if (!dijkstra_expand(search, search->settled.count))
            return false;
    return true;
}

double dijkstra_path_cost_m(const struct dijkstra *search, struct cell c)
{
    assert(box_contains(search->box, c));
    return (search->cost[box_index(search->box, c)] - START_COST) *
           search->costmap->map.resolution_m / STRAIGHT_COST;
}

struct cell dijkstra_predecessor(const struct dijkstra *search, struct cell c)
{
    size_t index = box_index(search->box, c);
    struct box around = box_around(c, 1);
    FOR_EACH_CELL (n, around) {
        bool diagonal = n.x != c.x && n.y != c.y;
        size_t from = box_index(search->box, n);
        uint32_t step = (diagonal ? DIAGONAL_COST : STRAIGHT_COST) +
                        (uint32_t)search->proximity_cost[search->costmap->inflation.cost[index]];
        if (!search->cost[from] || search->cost[from] + step != search->cost[index])
            continue;
        if (!diagonal ||
            (can_step(search->costmap, from, box_index(search->box, (struct cell){n.x, c.y})) &&
             can_step(search->costmap, from, box_index(search->box, (struct cell){c.x, n.y}))))
            return n;
    }
    return c;
}
