#include "mapper_d/slam_history.h"

#include <assert.h>
#include <string.h>

/* The graph only grows, apart from its last node. So a checkpoint needs no copy of the finished
 * nodes' surfels, or of their edges. */
struct slam_checkpoint {
    struct slam slam; /* only the front end owns its memory; the graph gives counts */
    struct poses node_poses;
    struct graph_node last_node;
    struct LIST_OF(struct graph_edge) last_edges; /* those from last_node.first_edge on */
};

static struct slam_checkpoint *checkpoint_new(const struct slam *slam)
{
    const struct pose_graph *graph = &slam->graph;
    struct slam_checkpoint *checkpoint = xcalloc(1, sizeof *checkpoint);
    checkpoint->slam = *slam;
    local_slam_copy(&checkpoint->slam.frontend, &slam->frontend);
    for (size_t i = 0; i < graph->nodes.count; i++)
        LIST_ADD(&checkpoint->node_poses, graph->nodes.at[i].pose);
    checkpoint->last_node = graph->nodes.at[graph->nodes.count - 1];
    for (size_t i = checkpoint->last_node.first_edge; i < graph->edges.count; i++)
        LIST_ADD(&checkpoint->last_edges, graph->edges.at[i]);
    return checkpoint;
}

static void checkpoint_free(struct slam_checkpoint *checkpoint)
{
    local_slam_free(&checkpoint->slam.frontend);
    free(checkpoint->node_poses.at);
    free(checkpoint->last_edges.at);
    free(checkpoint);
}

static void restore_graph(struct pose_graph *graph, const struct slam_checkpoint *checkpoint)
{
    size_t last = checkpoint->node_poses.count - 1;
    for (size_t i = last; i < graph->nodes.count; i++)
        free(graph->nodes.at[i].surfels.at);
    graph->nodes.count = last + 1;
    graph->nodes.at[last] = checkpoint->last_node;
    for (size_t i = 0; i < last; i++)
        graph->nodes.at[i].pose = checkpoint->node_poses.at[i];
    graph->edges.count = checkpoint->last_node.first_edge;
    for (size_t i = 0; i < checkpoint->last_edges.count; i++)
        LIST_ADD(&graph->edges, checkpoint->last_edges.at[i]);
    graph->calibration = checkpoint->slam.graph.calibration;
    graph->lidar_yaw_rad = checkpoint->slam.graph.lidar_yaw_rad;
}

void slam_history_clear(struct slam_history *history)
{
    for (size_t i = 0; i < history->scans.count; i++)
        free(history->scans.at[i].surfels.at);
    for (size_t i = 0; i < history->checkpoint_count; i++)
        checkpoint_free(history->checkpoints[i]);
    free(history->scans.at);
    *history = (struct slam_history){0};
}

static void forget_oldest_checkpoint(struct slam_history *history)
{
    checkpoint_free(history->checkpoints[0]);
    history->checkpoint_count--;
    for (size_t i = 0; i < history->checkpoint_count; i++)
        history->checkpoints[i] = history->checkpoints[i + 1];
    for (size_t i = 0; i < SCANS_PER_CHECKPOINT; i++)
        free(history->scans.at[i].surfels.at);
    history->scans.count -= SCANS_PER_CHECKPOINT;
    memmove(history->scans.at, history->scans.at + SCANS_PER_CHECKPOINT,
            history->scans.count * sizeof *history->scans.at);
}

struct slam_update slam_history_add_scan(struct slam_history *history, struct slam *slam,
                                         int64_t stamp_ns, const struct surfels *surfels,
                                         const struct odom_delta *delta)
{
    if (history->scans.count % SCANS_PER_CHECKPOINT == 0) {
        if (history->checkpoint_count == MAX_CHECKPOINTS)
            forget_oldest_checkpoint(history);
        history->checkpoints[history->checkpoint_count++] = checkpoint_new(slam);
    }
    struct slam_update update = slam_add_scan(slam, surfels, delta);
    struct past_scan scan = {stamp_ns, surfels_copy(surfels)};
    if (delta) {
        const struct lidar_motion *lidar = &slam->frontend.lidar_motion;
        scan.delta = *delta;
        scan.has_odometry = true;
        scan.evidence = slip_evidence_of(delta->motion, lidar->motion, lidar->covariance);
    }
    LIST_ADD(&history->scans, scan);
    return update;
}

size_t slam_history_roll_back(struct slam_history *history, struct slam *slam, size_t index)
{
    assert(index < history->scans.count);
    const struct slam_checkpoint *checkpoint = history->checkpoints[index / SCANS_PER_CHECKPOINT];
    struct pose_graph graph = slam->graph;
    struct loop_closure loop_closure = slam->loop_closure;
    restore_graph(&graph, checkpoint);
    loop_closure.pending_loop = checkpoint->slam.loop_closure.pending_loop;
    loop_closure.has_pending_loop = checkpoint->slam.loop_closure.has_pending_loop;
    local_slam_free(&slam->frontend);
    *slam = checkpoint->slam;
    local_slam_copy(&slam->frontend, &checkpoint->slam.frontend);
    slam->graph = graph;
    slam->loop_closure = loop_closure;
    return index - index % SCANS_PER_CHECKPOINT;
}
