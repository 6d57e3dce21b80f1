/* The floor that the wavefront has reached, as a coarse graph, and the ways through it to many
 * sets of nodes at once. */
#pragma once
#include "planner_d/search/dijkstra.h"

enum { LATTICE_LANES = 48, LATTICE_MAX_NODES = 1 << 14, NO_NODE = -1 };

struct roadmap_node {
    struct point place;
    double from_robot_m;
    int neighbours[8], steps[8], degree;
    /* For each lane: the way to its set in centimetres, times LATTICE_MAX_NODES, plus the node
     * where that way ends. One minimum then carries both, in vector registers. */
    int32_t ways[LATTICE_LANES];
};

/* Zeroed, it is empty; release it with lattice_free. */
struct lattice {
    struct LIST_OF(struct roadmap_node) nodes;
    double spacing_m;
    struct box box; /* of blocks, each with at most one node */
    int *node_in;   /* over the box */
};

/* False if the floor needs too many nodes; the lattice is then of no use. */
bool lattice_build(struct lattice *lattice, const struct wavefront *wave);
void lattice_free(struct lattice *lattice);
/* The node of the block that holds the point, or NO_NODE. */
int lattice_node_at(const struct lattice *lattice, struct point p);
/* Puts a node into a lane's set. */
void lattice_mark(struct lattice *lattice, int node, size_t lane);
/* After the marking: finds the way from every node to every set. */
void lattice_spread(struct lattice *lattice);
/* The neighbour on the way to the lane's set; the node itself at the end. */
int lattice_next(const struct lattice *lattice, int node, size_t lane);

static inline double lattice_way_m(const struct lattice *lattice, int node, size_t lane)
{
    int32_t way_cm = lattice->nodes.at[node].ways[lane] / LATTICE_MAX_NODES;
    return way_cm * 0.01;
}

/* The nearest node of the lane's set. */
static inline int lattice_arrival(const struct lattice *lattice, int node, size_t lane)
{
    return lattice->nodes.at[node].ways[lane] & (LATTICE_MAX_NODES - 1);
}
