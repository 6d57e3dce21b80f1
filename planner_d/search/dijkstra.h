/* Dijkstra's shortest-path search on the 8-connected costmap, with a bucket queue (Dial 1969). The
 * search expands on demand, so a caller pays only for the part of the map that it needs. Cells
 * close to an obstacle cost more. */
#pragma once
#include "common/map/costmap.h"

/* The number of buckets must exceed the cost of the most expensive step. */
enum { DIJKSTRA_BUCKETS = 64 };
struct indices LIST_OF(uint32_t);

/* Zeroed, it is ready for dijkstra_start; release it with dijkstra_free. */
struct dijkstra {
    const struct costmap *costmap;
    struct box box;
    uint32_t *cost;         /* for each cell of the box; 0 if not yet visited */
    struct indices settled; /* indices into the box, lowest cost first */
    struct indices border;  /* those settled cells from which a straight step is impossible */
    struct indices buckets[DIJKSTRA_BUCKETS];
    size_t queued;         /* the number of entries in all buckets */
    uint32_t current_cost; /* every cell with a lower cost is settled */
    uint8_t
        proximity_cost[LETHAL_COST + 1]; /* added to a step, by the inflation cost of its cell */
};

/* Starts a new search from a point in the map frame. It borrows the costmap, and is valid until
 * that changes. */
void dijkstra_start(struct dijkstra *search, const struct costmap *costmap, struct point from);
/* Frees what the search holds, but not the struct. */
void dijkstra_free(struct dijkstra *search);
/* Expands until more than `count` cells are settled. Returns false if there are not that many
 * reachable cells. */
bool dijkstra_expand(struct dijkstra *search, size_t count);
/* Expands until the cell is settled. Returns false if it is unreachable. */
bool dijkstra_expand_to(struct dijkstra *search, struct cell c);

/* Whether the cheapest path to the cell has been found. */
static inline bool dijkstra_is_settled(const struct dijkstra *search, struct cell c)
{
    uint32_t cost = box_contains(search->box, c) ? search->cost[box_index(search->box, c)] : 0;
    return cost && cost < search->current_cost;
}

/* A box that contains every settled cell. */
struct box dijkstra_bounds(const struct dijkstra *search);
/* The cost of the path to a settled cell, in metres: its length plus the proximity costs. */
double dijkstra_path_cost_m(const struct dijkstra *search, struct cell c);
/* The previous cell on the path to a settled cell. For the start cell, returns that cell. */
struct cell dijkstra_predecessor(const struct dijkstra *search, struct cell c);
