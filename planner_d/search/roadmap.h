/* A coarse graph over the free space that the Dijkstra search has settled, with at most one node
 * for each square block of cells. It finds the shortest paths from every node to many targets at
 * once. A target is a set of nodes, such as all viewpoints of one frontier segment.
 *
 * * Call roadmap_build, roadmap_add_to_target and roadmap_solve in that order, and then query
 * it. */
#pragma once
#include "planner_d/search/dijkstra.h"

enum { ROADMAP_MAX_TARGETS = 48, ROADMAP_MAX_NODES = 1 << 14, NO_NODE = -1, NO_TARGET = -1 };

struct roadmap_node {
    struct point position; /* in the map frame */
    double from_robot_m;   /* the Dijkstra search's path cost */
    int neighbours[8];
    int edge_costs[8]; /* the length in centimetres, times ROADMAP_MAX_NODES */
    int degree;        /* the number of neighbours */
    /* For each target: the distance to it in centimetres, times ROADMAP_MAX_NODES, plus the index
     * of the node where that path ends. One vectorised minimum then updates both values. */
    int32_t packed_paths[ROADMAP_MAX_TARGETS];
};

/* Zeroed, it is empty; release it with roadmap_free. */
struct roadmap {
    struct LIST_OF(struct roadmap_node) nodes;
    double spacing_m; /* the side of a block */
    struct box box;   /* in blocks */
    int *block_nodes; /* for each block of the box, its node or NO_NODE */
};

/* Replaces the graph with one over the settled cells. Returns false if that needs too many nodes;
 * the roadmap must then not be queried. */
bool roadmap_build(struct roadmap *roadmap, const struct dijkstra *search);
/* Frees what the roadmap holds, but not the struct. */
void roadmap_free(struct roadmap *roadmap);
/* The node of the block that contains a point of the map frame, or NO_NODE. */
int roadmap_node_at(const struct roadmap *roadmap, struct point p);
/* Adds a node to a target. Targets are numbered from 0 to ROADMAP_MAX_TARGETS - 1. */
void roadmap_add_to_target(struct roadmap *roadmap, int node, size_t target);
/* Computes the shortest path from every node to every target. */
void roadmap_solve(struct roadmap *roadmap);
/* The next node on the shortest path to the target, or `node` itself at the end of that path. */
int roadmap_next(const struct roadmap *roadmap, int node, size_t target);

/* The length of the shortest path from the node to the target; 600 m if there is no shorter one. */
static inline double roadmap_distance_m(const struct roadmap *roadmap, int node, size_t target)
{
    int32_t distance_cm = roadmap->nodes.at[node].packed_paths[target] / ROADMAP_MAX_NODES;
    return distance_cm * 0.01;
}

/* The node of the target at which that path ends. */
static inline int roadmap_end_node(const struct roadmap *roadmap, int node, size_t target)
{
    return roadmap->nodes.at[node].packed_paths[target] & (ROADMAP_MAX_NODES - 1);
}
