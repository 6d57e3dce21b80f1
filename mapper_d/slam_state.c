#include "mapper_d/slam_state.h"

#include "mapper_d/grid/drawn_poses.h"

void slam_state_free(struct slam_state *state)
{
    slam_free(&state->slam);
    slam_history_clear(&state->history);
    trajectory_free(&state->trajectory);
    map_builder_free(&state->builder);
    contact_layer_free(&state->contacts);
}

void slam_state_apply(struct slam_state *state, struct slam_update update)
{
    const struct pose_graph *graph = &state->slam.graph;
    if (update.node_dropped) {
        trajectory_reanchor(&state->trajectory, graph->nodes.count - 1, update.replacement);
        contact_layer_reanchor(&state->contacts, graph->nodes.count - 1, update.replacement);
    }
    map_builder_on_graph_update(&state->builder, graph, update);
}

struct pose slam_state_robot(const struct slam_state *state)
{
    return drawn_poses_resolve(&state->builder.active.drawn_poses, slam_robot_pose(&state->slam));
}
