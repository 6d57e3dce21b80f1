#include "mapper_d/grid/drawn_poses.h"

/* A node's walls are about this far from it. */
#define ARM_M 2.0
/* A tear this small is closed by placing the next node to fit the older side. */
#define HIDDEN_TEAR_M 0.04
/* Each new node also creeps this far towards the graph, so small corrections need no redraw. */
#define CREEP_M 0.015

void layout_copy(struct poses *layout, const struct graph *graph)
{
    layout->count = 0;
    for (size_t i = 0; i < graph->nodes.count; i++)
        LIST_ADD(layout, graph->nodes.at[i].pose);
}

struct pose layout_pose(const struct poses *layout, struct anchored anchor)
{
    return pose_compose(layout->at[anchor.node], anchor.local);
}

static double apart_m(struct pose a, struct pose b)
{
    struct pose difference = pose_minus(a, b);
    return sqrt(square(difference.x) + square(difference.y) + square(ARM_M * difference.yaw));
}

/* Where `node` belongs in the layout, going by `guide`. */
static struct pose placed_by(const struct poses *layout, const struct graph *graph, size_t guide,
                             size_t node)
{
    struct pose local = pose_relative(graph->nodes.at[guide].pose, graph->nodes.at[node].pose);
    return layout_pose(layout, (struct anchored){guide, local});
}

/* The edges from here on are those of the last finished leg and of the present one. */
static size_t first_late_edge(const struct graph *graph)
{
    return graph->nodes.count < 2 ? 0 : graph->nodes.at[graph->nodes.count - 2].first_edge;
}

void layout_extend(struct poses *layout, const struct graph *graph)
{
    size_t node = graph->nodes.count - 1, guide = graph->edges.at[graph->edges.count - 1].from;
    layout->count = node;
    struct pose onward = placed_by(layout, graph, guide, node);
    for (size_t i = first_late_edge(graph); i < graph->edges.count; i++) {
        size_t older = graph->edges.at[i].from;
        if (older < guide && apart_m(placed_by(layout, graph, older, node), onward) < HIDDEN_TEAR_M)
            guide = older;
    }
    struct pose pose = placed_by(layout, graph, guide, node);
    struct pose best = graph->nodes.at[node].pose;
    LIST_ADD(layout, pose_lerp(pose, best, CREEP_M / max_d(apart_m(pose, best), CREEP_M)));
}

double layout_tear_m(const struct poses *layout, const struct graph *graph)
{
    double widest_m = 0;
    for (size_t i = first_late_edge(graph); i < graph->edges.count; i++) {
        const struct edge *edge = &graph->edges.at[i];
        widest_m = max_d(widest_m, apart_m(placed_by(layout, graph, edge->from, edge->to),
                                           layout->at[edge->to]));
    }
    return widest_m;
}

double layout_drift_m(const struct poses *layout, const struct graph *graph)
{
    double farthest_m = 0;
    for (size_t i = 0; i < graph->nodes.count; i++)
        farthest_m = max_d(farthest_m, apart_m(layout->at[i], graph->nodes.at[i].pose));
    return farthest_m;
}
