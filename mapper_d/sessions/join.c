#include "mapper_d/sessions/join.h"

#include "mapper_d/backend/grid_surfels.h"

/* The standard deviations of the localiser's result. Matches of submaps are far more precise. */
#define LINK_SIGMA_M 0.1
#define LINK_SIGMA_RAD 0.03

/* Links the last node to the nearest of the first `known_count`, as the two stand now. That keeps
 * the graph in one piece even if no submap matches. */
static void add_link(struct pose_graph *graph, size_t known_count)
{
    const struct graph_node *nodes = graph->nodes.at;
    size_t last = graph->nodes.count - 1, nearest = 0;
    struct point p = position(nodes[last].pose);
    for (size_t i = 1; i < known_count; i++)
        if (distance(position(nodes[i].pose), p) < distance(position(nodes[nearest].pose), p))
            nearest = i;
    struct graph_edge link = {nearest, last, pose_relative(nodes[nearest].pose, nodes[last].pose),
                              mat3_inverse(mat3_from_sigmas(LINK_SIGMA_M, LINK_SIGMA_RAD))};
    LIST_ADD(&graph->edges, link);
}

/* Moves the nodes over one by one, each with its edges, which keeps the order of the edges as
 * `first_edge` describes it. The last node of `from` has no surfels yet. */
static void append_graph(struct slam *known, struct pose_graph *from, struct pose shift)
{
    struct pose_graph *graph = &known->graph;
    size_t offset = graph->nodes.count, count = from->nodes.count;
    for (size_t i = 0; i < count; i++) {
        struct graph_node node = from->nodes.at[i];
        size_t end = i + 1 < count ? from->nodes.at[i + 1].first_edge : from->edges.count;
        size_t first = node.first_edge;
        from->nodes.at[i].surfels = (struct surfels){0};
        node.pose = pose_compose(shift, node.pose);
        node.first_edge = graph->edges.count;
        LIST_ADD(&graph->nodes, node);
        for (size_t j = first; j < end; j++) {
            struct graph_edge edge = from->edges.at[j];
            edge.from += offset;
            edge.to += offset;
            LIST_ADD(&graph->edges, edge);
        }
        if (i + 1 < count)
            loop_closure_tie(&known->loop_closure, graph, offset + i, offset);
        if (i + 2 == count)
            add_link(graph, offset);
    }
    graph->lidar_yaw_rad = from->lidar_yaw_rad;
}

static void append_trajectory(struct slam_state *known, const struct trajectory *from,
                              size_t offset, const struct publisher *out)
{
    struct trajectory *trajectory = &known->trajectory;
    if (from->discarded != trajectory_count(trajectory)) { /* `from` has overflowed */
        trajectory->poses.count = 0;
        trajectory->discarded = from->discarded;
    }
    for (size_t i = 0; i < from->poses.count; i++) {
        struct trajectory_pose pose = from->poses.at[i];
        struct anchored_pose anchor = {pose.node + offset, {pose.x, pose.y, pose.yaw}};
        trajectory_add(trajectory, pose.stamp_ns, anchor, &known->slam.graph, out);
    }
    for (size_t i = 0; i < from->slips.count; i++)
        LIST_ADD(&trajectory->slips, from->slips.at[i]);
}

struct pose session_join(struct slam_state *known, struct slam_state *temporary, struct pose shift,
                         const struct publisher *out)
{
    struct slam *slam = &known->slam;
    size_t offset = slam->graph.nodes.count;
    struct pose robot = slam_state_robot(temporary);
    slam_state_apply(temporary, slam_finish(&temporary->slam));
    if (slam->loop_closure.grid_walls.count == 0) {
        free(slam->loop_closure.grid_walls.at);
        slam->loop_closure.grid_walls = grid_surfels_of(&known->builder.restored);
    }
    slam->loop_closure.has_pending_loop = false;
    append_graph(slam, &temporary->slam.graph, shift);
    slam_converge(slam);
    struct local_slam stale = slam->frontend;
    slam->frontend = temporary->slam.frontend;
    temporary->slam.frontend = stale;
    slam->frontend.odometry.calibration = slam->graph.calibration;
    slam_history_clear(&known->history);
    append_trajectory(known, &temporary->trajectory, offset, out);
    map_builder_append(&known->builder, &temporary->builder, &slam->graph, offset);
    for (size_t i = 0; i < temporary->contacts.anchors.count; i++) {
        struct anchored_pose anchor = temporary->contacts.anchors.at[i];
        contact_layer_add(&known->contacts,
                          (struct anchored_pose){anchor.node + offset, anchor.local});
    }
    return pose_compose(slam_state_robot(known), pose_inverse(robot));
}

void session_drop(struct slam_state *known, const struct slam_state *temporary,
                  const struct publisher *out)
{
    const struct trajectory *from = &temporary->trajectory;
    const struct keyframes *keyframes = &known->builder.keyframes;
    struct anchored_pose last =
        keyframes->list.count ? keyframes->list.at[0].anchor : (struct anchored_pose){0};
    trajectory_anchor_at(&known->trajectory, trajectory_count(&known->trajectory) - 1, &last);
    for (size_t i = 0; i < from->poses.count; i++)
        trajectory_add(&known->trajectory, from->poses.at[i].stamp_ns, last, &known->slam.graph,
                       out);
}
