#include "mapper_d/sessions/restart.h"

#include "mapper_d/sessions/atlas.h"
#include "mapper_d/sessions/join.h"

/* The graph is a few seconds older than the published contacts, so it may lack the latest. */
static void add_latest_contacts(struct contact_layer *saved, struct contact_layer *published)
{
    for (size_t i = saved->anchors.count; i < published->anchors.count; i++)
        contact_layer_add(saved, published->anchors.at[i]);
    published->anchors.count = 0;
}

void restart_join_saved(struct slam_state *active, struct saved_map *saved,
                        const struct publisher *out)
{
    /* The published heading was the robot's, and the graph has that of the scans. */
    struct pose robot = slam_state_robot(active);
    struct pose scan_frame = pose_plus(robot, (struct pose){0, 0, saved->graph.lidar_yaw_rad});
    add_latest_contacts(&saved->contacts, &active->contacts);
    saved->grid = map_copy(&active->builder.restored);
    struct slam_state *known = xcalloc(1, sizeof *known);
    map_builder_init(&known->builder, active->builder.settings);
    atlas_take_over(known, saved);
    pose_graph_begin_run(&known->slam.graph);
    session_join(known, active, pose_compose(scan_frame, pose_inverse(robot)), out);
    slam_state_free(active);
    *active = *known;
    free(known);
}
