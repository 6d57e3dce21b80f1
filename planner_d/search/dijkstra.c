#include "planner_d/search/dijkstra.h"

/* 7/5 is close enough to the root of 2, and small whole costs allow a bucket queue. */
enum { STRAIGHT = 5, DIAGONAL = 7, START = 1, MAX_TOLL = 12 };

static void enqueue(struct wavefront *wave, size_t index, uint32_t cost)
{
    wave->cost[index] = cost;
    LIST_ADD(&wave->buckets[cost % WAVEFRONT_BUCKETS], (uint32_t)index);
    wave->queued++;
}

static void forget(struct wavefront *wave, struct indices *cells)
{
    for (size_t i = 0; i < cells->count; i++)
        wave->cost[cells->at[i]] = 0;
    cells->count = 0;
}

void wavefront_start(struct wavefront *wave, const struct costmap *costmap, struct point from)
{
    forget(wave, &wave->reached);
    for (size_t i = 0; i < WAVEFRONT_BUCKETS; i++)
        forget(wave, &wave->buckets[i]);
    if (!wave->cost || !box_equal(wave->box, costmap->map.box)) {
        free(wave->cost);
        wave->box = costmap->map.box;
        wave->cost = xcalloc(box_cells(wave->box), sizeof *wave->cost);
    }
    for (int inflation = 0; inflation < 256; inflation++) {
        double spare_m = costmap->reach_m * (255 - inflation) / 255 - costmap->least_m;
        wave->toll[inflation] =
            (uint8_t)(MAX_TOLL * square(clamp(1 - spare_m / PREFERRED_MARGIN_M, 0, 1)));
    }
    wave->costmap = costmap;
    wave->queued = 0;
    wave->front = START;
    struct cell start = cell_at(from, costmap->map.resolution_m);
    if (box_has(box_widened(wave->box, -1), start))
        enqueue(wave, box_index(wave->box, start), START);
}

void wavefront_free(struct wavefront *wave)
{
    free(wave->cost);
    free(wave->reached.at);
    for (size_t i = 0; i < WAVEFRONT_BUCKETS; i++)
        free(wave->buckets[i].at);
}

/* A robot that stands too close to something may still move away from it. */
static inline bool can_step(const struct costmap *costmap, size_t from, size_t to)
{
    return costmap_passable_at(costmap, to) ||
           (costmap->map.log_odds[to] < 0 && costmap->inflation[to] < costmap->inflation[from]);
}

static inline void relax(struct wavefront *wave, size_t to, uint32_t step)
{
    uint32_t cost = wave->front + step + wave->toll[wave->costmap->inflation[to]];
    if (!wave->cost[to] || cost < wave->cost[to])
        enqueue(wave, to, cost);
}

/* Free cells never lie on the map's rim, so all eight neighbours exist. */
static void settle(struct wavefront *wave, size_t index)
{
    const struct costmap *costmap = wave->costmap;
    size_t width = box_width(wave->box);
    size_t sides[4] = {index + 1, index + width, index - 1, index - width};
    bool open[4];
    for (int i = 0; i < 4; i++) {
        open[i] = can_step(costmap, index, sides[i]);
        if (open[i])
            relax(wave, sides[i], STRAIGHT);
    }
    for (int i = 0; i < 4; i++) {
        size_t corner = sides[i] + sides[(i + 1) % 4] - index;
        if (open[i] && open[(i + 1) % 4] && can_step(costmap, index, corner))
            relax(wave, corner, DIAGONAL);
    }
    LIST_ADD(&wave->reached, (uint32_t)index);
}

bool wavefront_extend(struct wavefront *wave, size_t count)
{
    while (wave->reached.count <= count && wave->queued) {
        struct indices *bucket = &wave->buckets[wave->front % WAVEFRONT_BUCKETS];
        for (size_t i = 0; i < bucket->count; i++)
            if (wave->cost[bucket->at[i]] == wave->front)
                settle(wave, bucket->at[i]);
        wave->queued -= bucket->count;
        bucket->count = 0;
        wave->front++;
    }
    return wave->reached.count > count;
}

struct box wavefront_extent(const struct wavefront *wave)
{
    if (!wave->reached.count)
        return (struct box){0};
    struct cell start = box_cell(wave->box, wave->reached.at[0]);
    return box_overlap(wave->box, box_around(start, (int)(wave->front / STRAIGHT) + 1));
}

bool wavefront_reach(struct wavefront *wave, struct cell c)
{
    while (!wavefront_has(wave, c))
        if (!wavefront_extend(wave, wave->reached.count))
            return false;
    return true;
}

double wavefront_metres(const struct wavefront *wave, struct cell c)
{
    return (wave->cost[box_index(wave->box, c)] - START) * wave->costmap->map.resolution_m /
           STRAIGHT;
}

struct cell wavefront_back(const struct wavefront *wave, struct cell c)
{
    size_t index = box_index(wave->box, c);
    struct box around = box_around(c, 1);
    FOR_EACH_CELL (n, around) {
        bool diagonal = n.x != c.x && n.y != c.y;
        size_t from = box_index(wave->box, n);
        uint32_t step = (diagonal ? DIAGONAL : STRAIGHT) +
                        (uint32_t)wave->toll[wave->costmap->inflation[index]];
        if (!wave->cost[from] || wave->cost[from] + step != wave->cost[index])
            continue;
        if (!diagonal ||
            (can_step(wave->costmap, from, box_index(wave->box, (struct cell){n.x, c.y})) &&
             can_step(wave->costmap, from, box_index(wave->box, (struct cell){c.x, n.y}))))
            return n;
    }
    return c;
}
