#include "mapper_d/backend/pose_graph.h"

#include <assert.h>

/* A node takes part in about this many matches, all with the same noise. Its variances are
 * multiplied by this, because the optimizer treats the matches as independent. */
#define MATCHES_PER_NODE 3.0F

void pose_graph_init(struct pose_graph *graph, struct pose start)
{
    *graph = (struct pose_graph){.calibration = odometry_calibration_prior()};
    pose_graph_add_node(graph, start);
}

void pose_graph_free(struct pose_graph *graph)
{
    for (size_t i = 0; i < graph->nodes.count; i++)
        free(graph->nodes.at[i].surfels.at);
    free(graph->nodes.at);
    free(graph->edges.at);
}

void pose_graph_add_node(struct pose_graph *graph, struct pose pose)
{
    LIST_ADD(&graph->nodes, (struct graph_node){pose, .first_edge = graph->edges.count});
}

void pose_graph_drop_last_node(struct pose_graph *graph)
{
    assert(graph->nodes.count > 1);
    struct graph_node *node = &graph->nodes.at[--graph->nodes.count];
    graph->edges.count = node->first_edge;
    free(node->surfels.at);
}

void pose_graph_set_surfels(struct pose_graph *graph, size_t index, const struct surfels *surfels)
{
    assert(index < graph->nodes.count);
    struct graph_node *node = &graph->nodes.at[index];
    free(node->surfels.at);
    node->surfels = surfels_copy(surfels);
    for (size_t i = 0; i < surfels->count; i++)
        node->surfels.at[i].variance *= MATCHES_PER_NODE;
    for (size_t i = 0; i < surfels->count; i++)
        node->centroid =
            point_lerp(node->centroid, (struct point){surfels->at[i].x, surfels->at[i].y},
                       1 / (double)(i + 1));
}

void pose_graph_begin_run(struct pose_graph *graph)
{
    for (size_t i = 0; i < graph->edges.count; i++) {
        struct graph_edge *edge = &graph->edges.at[i];
        edge->measured = pose_plus(
            edge->measured, odometry_correction(edge->sensitivity, graph->calibration.value));
        edge->sensitivity = mat3_diagonal(0, 0, 0);
        edge->is_odometry = false; /* the earlier run has judged its own wheels */
    }
    graph->calibration = odometry_calibration_prior();
    graph->has_given_frame = true;
}

void pose_graph_set_lidar_yaw(struct pose_graph *graph, double lidar_yaw_rad)
{
    if (graph->has_given_frame)
        graph->lidar_yaw_rad = lidar_yaw_rad;
    if (lidar_yaw_rad == graph->lidar_yaw_rad)
        return;
    struct pose before = graph->nodes.at[0].pose;
    struct pose after =
        pose_plus(before, (struct pose){0, 0, lidar_yaw_rad - graph->lidar_yaw_rad});
    for (size_t i = 0; i < graph->nodes.count; i++)
        graph->nodes.at[i].pose =
            pose_compose(after, pose_relative(before, graph->nodes.at[i].pose));
    graph->lidar_yaw_rad = lidar_yaw_rad;
}

struct pose pose_graph_robot_pose(const struct pose_graph *graph, struct pose scan_frame)
{
    return pose_minus(scan_frame, (struct pose){0, 0, graph->lidar_yaw_rad});
}

struct pose pose_graph_residual(const struct pose_graph *graph, const struct graph_edge *edge)
{
    struct pose predicted =
        pose_relative(graph->nodes.at[edge->from].pose, graph->nodes.at[edge->to].pose);
    struct pose correction = odometry_correction(edge->sensitivity, graph->calibration.value);
    return pose_minus(predicted, pose_plus(edge->measured, correction));
}
