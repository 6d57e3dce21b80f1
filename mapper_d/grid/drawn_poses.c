#include "mapper_d/grid/drawn_poses.h"

#include <assert.h>

/* The typical distance from a node to its walls. It converts a yaw error into metres. */
#define TYPICAL_RANGE_M 2.0
/* A misalignment below this is removed by placing the new node to agree with the older nodes. */
#define MAX_ABSORBED_M 0.04
/* Each new node also moves up to this far towards its pose in the graph, so that small corrections
 * need no rebuild of the grid. */
#define MAX_CORRECTION_M 0.015

void drawn_poses_copy(struct poses *drawn_poses, const struct pose_graph *graph)
{
    drawn_poses->count = 0;
    for (size_t i = 0; i < graph->nodes.count; i++)
        LIST_ADD(drawn_poses, graph->nodes.at[i].pose);
}

struct pose drawn_poses_resolve(const struct poses *drawn_poses, struct anchored_pose anchor)
{
    assert(anchor.node < drawn_poses->count);
    return pose_compose(drawn_poses->at[anchor.node], anchor.local);
}

/* About how far a node's walls move if its pose changes from `a` to `b`. */
static double wall_displacement_m(struct pose a, struct pose b)
{
    struct pose difference = pose_minus(a, b);
    return sqrt(square(difference.x) + square(difference.y) +
                square(TYPICAL_RANGE_M * difference.yaw));
}

/* The drawn pose that puts `node` where the graph has it relative to `reference`. */
static struct pose pose_via(const struct poses *drawn_poses, const struct pose_graph *graph,
                            size_t reference, size_t node)
{
    struct pose local = pose_relative(graph->nodes.at[reference].pose, graph->nodes.at[node].pose);
    return drawn_poses_resolve(drawn_poses, (struct anchored_pose){reference, local});
}

/* The edges from this index on belong to the last finished submap and to the current one. */
static size_t first_recent_edge(const struct pose_graph *graph)
{
    return graph->nodes.count < 2 ? 0 : graph->nodes.at[graph->nodes.count - 2].first_edge;
}

void drawn_poses_extend(struct poses *drawn_poses, const struct pose_graph *graph)
{
    size_t node = graph->nodes.count - 1, reference = graph->edges.at[graph->edges.count - 1].from;
    assert(reference < node && node <= drawn_poses->count);
    drawn_poses->count = node;
    struct pose continued = pose_via(drawn_poses, graph, reference, node);
    for (size_t i = first_recent_edge(graph); i < graph->edges.count; i++) {
        size_t older = graph->edges.at[i].from;
        if (older < reference && wall_displacement_m(pose_via(drawn_poses, graph, older, node),
                                                     continued) < MAX_ABSORBED_M)
            reference = older;
    }
    struct pose pose = pose_via(drawn_poses, graph, reference, node);
    struct pose optimized = graph->nodes.at[node].pose;
    double fraction =
        MAX_CORRECTION_M / max_d(wall_displacement_m(pose, optimized), MAX_CORRECTION_M);
    LIST_ADD(drawn_poses, pose_lerp(pose, optimized, fraction));
}

double drawn_poses_misalignment_m(const struct poses *drawn_poses, const struct pose_graph *graph)
{
    double largest_m = 0;
    for (size_t i = first_recent_edge(graph); i < graph->edges.count; i++) {
        const struct graph_edge *edge = &graph->edges.at[i];
        largest_m =
            max_d(largest_m, wall_displacement_m(pose_via(drawn_poses, graph, edge->from, edge->to),
                                                 drawn_poses->at[edge->to]));
    }
    return largest_m;
}

double drawn_poses_drift_m(const struct poses *drawn_poses, const struct pose_graph *graph)
{
    double largest_m = 0;
    for (size_t i = 0; i < graph->nodes.count; i++)
        largest_m =
            max_d(largest_m, wall_displacement_m(drawn_poses->at[i], graph->nodes.at[i].pose));
    return largest_m;
}
