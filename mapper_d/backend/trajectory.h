/* The robot's trajectory. Each pose is stored relative to a graph node, so that it is corrected
 * when the graph is optimized. */
#pragma once
#include "common/messages/stage.h"
#include "mapper_d/slam.h"

/* An anchored pose with a stamp, packed into 24 bytes. */
struct trajectory_pose {
    int64_t stamp_ns;
    uint32_t node;
    float x, y, yaw; /* in the frame of that node, in metres and radians */
};

/* A zeroed struct is empty. Release it with free(trajectory.poses.at). */
struct trajectory {
    struct LIST_OF(struct trajectory_pose) poses;
    int64_t discarded; /* how many older poses are no longer stored */
};

/* This is enough for hours of scans, and bounds the memory. */
enum { TRAJECTORY_MAX_POSES = 4 * MESSAGE_MAX_ITEMS };

/* Appends a pose. If the trajectory is full, its oldest poses are first published for the last time
 * and discarded. */
void trajectory_add(struct trajectory *trajectory, int64_t stamp_ns, struct anchored_pose anchor,
                    const struct pose_graph *graph, const struct publisher *out);
/* Anchors the latest poses, which belonged to the dropped `node`, to its replacement. */
void trajectory_reanchor(struct trajectory *trajectory, size_t node,
                         struct anchored_pose replacement);
/* Publishes every stored pose in the map frame, using the current poses of the nodes. */
void trajectory_publish(const struct trajectory *trajectory, const struct pose_graph *graph,
                        int64_t stamp_ns, const struct publisher *out);
