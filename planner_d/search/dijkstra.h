/* Dijkstra's search outwards from the robot, one cell at a time, so that a caller pays only for as
 * much of the map as it needs. Cells close to a wall cost more. */
#pragma once
#include "common/map/costmap.h"

enum { WAVEFRONT_BUCKETS = 64 };
struct indices LIST_OF(uint32_t);

/* Zeroed, it is ready for wavefront_start; release it with wavefront_free. */
struct wavefront {
    const struct costmap *costmap;
    struct box box;
    uint32_t *cost;         /* over the box; 0 where the search has not been */
    struct indices reached; /* the settled cells, nearest first */
    struct indices buckets[WAVEFRONT_BUCKETS];
    size_t queued;
    uint32_t front;    /* the cost being settled */
    uint8_t toll[256]; /* by nearness */
};

/* The search is valid until the costmap changes. */
void wavefront_start(struct wavefront *wave, const struct costmap *costmap, struct point from);
void wavefront_free(struct wavefront *wave);
/* Settles cells until there are more than `count`. False if the reachable floor runs out first. */
bool wavefront_extend(struct wavefront *wave, size_t count);
/* Searches on until that cell is settled. False if it cannot be reached. */
bool wavefront_reach(struct wavefront *wave, struct cell c);

/* Whether the cell is settled. */
static inline bool wavefront_has(const struct wavefront *wave, struct cell c)
{
    uint32_t cost = box_has(wave->box, c) ? wave->cost[box_index(wave->box, c)] : 0;
    return cost && cost < wave->front;
}

/* Holds every settled cell. */
struct box wavefront_extent(const struct wavefront *wave);
/* The way to a settled cell, tolls included. */
double wavefront_metres(const struct wavefront *wave, struct cell c);
/* The neighbour on the way back from a settled cell; the start returns itself. */
struct cell wavefront_back(const struct wavefront *wave, struct cell c);
