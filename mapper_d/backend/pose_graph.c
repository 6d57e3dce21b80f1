#include "mapper_d/backend/pose_graph.h"

/* A node's noise is the same in each of its matches, which must not count as independent. */
#define MATCHES_PER_NODE 3.0F

void graph_init(struct graph *graph, struct pose start)
{
    *graph = (struct graph){.calibration = calibration_unknown()};
    graph_add_node(graph, start);
}

void graph_free(struct graph *graph)
{
    for (size_t i = 0; i < graph->nodes.count; i++)
        free(graph->nodes.at[i].facets.at);
    free(graph->nodes.at);
    free(graph->edges.at);
}

void graph_add_node(struct graph *graph, struct pose pose)
{
    LIST_ADD(&graph->nodes, (struct node){pose, .first_edge = graph->edges.count});
}

void graph_drop_last_node(struct graph *graph)
{
    struct node *node = &graph->nodes.at[--graph->nodes.count];
    graph->edges.count = node->first_edge;
    free(node->facets.at);
}

void graph_set_facets(struct graph *graph, size_t index, const struct facets *facets)
{
    struct node *node = &graph->nodes.at[index];
    free(node->facets.at);
    node->facets = facets_copy(facets);
    for (size_t i = 0; i < facets->count; i++)
        node->facets.at[i].variance *= MATCHES_PER_NODE;
    for (size_t i = 0; i < facets->count; i++)
        node->middle = point_lerp(node->middle, (struct point){facets->at[i].x, facets->at[i].y},
                                  1 / (double)(i + 1));
}

struct pose graph_residual(const struct graph *graph, const struct edge *edge)
{
    return pose_minus(
        pose_relative(graph->nodes.at[edge->from].pose, graph->nodes.at[edge->to].pose),
        pose_plus(edge->measured, matrix_apply(edge->sensitivity, graph->calibration.value)));
}
