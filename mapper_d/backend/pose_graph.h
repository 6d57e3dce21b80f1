/* The pose graph: a node for each leg of the way, and edges that say how two of them lie. */
#pragma once
#include "mapper_d/frontend/odometry_model.h"
#include "mapper_d/frontend/surfel_map.h"

struct node {
    struct pose pose;
    struct facets facets; /* in the node's frame; none until its leg is over */
    struct point middle;  /* of the facets */
    size_t first_edge;    /* no earlier edge touches this node */
};

struct edge {
    size_t from, to;
    struct pose measured; /* `to` in the frame of `from`, with no calibration of odometry */
    struct matrix information;
    struct matrix sensitivity; /* of `measured` to that calibration */
    bool fallible;             /* walls may be matched falsely, and wheels slip */
};

/* Start it with graph_init, and release it with graph_free. */
struct graph {
    struct LIST_OF(struct node) nodes;
    struct LIST_OF(struct edge) edges;
    struct calibration calibration; /* of odometry, found along with the poses */
};

void graph_init(struct graph *graph, struct pose start);
void graph_free(struct graph *graph);
void graph_add_node(struct graph *graph, struct pose pose);
/* With its edges. */
void graph_drop_last_node(struct graph *graph);
/* Copies the facets. */
void graph_set_facets(struct graph *graph, size_t node, const struct facets *facets);

/* How far the poses are from what the edge measured, in the frame of its `from`. */
struct pose graph_residual(const struct graph *graph, const struct edge *edge);
