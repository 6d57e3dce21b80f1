/* The robot's trajectory. Each pose is stored relative to a graph node, so that it is corrected
 * when the graph is optimized. The headings are those of the scans' frame (pose_graph.h), so each
 * pose puts its scan on the map as it was recorded. */
#pragma once
#include "common/messages/stage.h"
#include "mapper_d/slam.h"

/* An anchored pose with a stamp, packed into 24 bytes. */
struct trajectory_pose {
    int64_t stamp_ns;
    uint32_t node;
    float x, y, yaw; /* in the frame of that node, in metres and radians */
};

/* Poses that were put at the place of a contact, although odometry reported motion. */
struct slip_span {
    int64_t first, count; /* poses are numbered from 0, including the discarded ones */
    double odometry_m;
};

/* A zeroed struct is empty. Release it with trajectory_free. */
struct trajectory {
    struct LIST_OF(struct trajectory_pose) poses;
    int64_t discarded; /* how many older poses are no longer stored */
    struct LIST_OF(struct slip_span) slips;
};

/* This is enough for hours of scans, and bounds the memory. */
enum { TRAJECTORY_MAX_POSES = 4 * MESSAGE_MAX_ITEMS };

/* How many poses it has had, which is the number of the next one. */
static inline int64_t trajectory_count(const struct trajectory *trajectory)
{
    return trajectory->discarded + (int64_t)trajectory->poses.count;
}

/* Frees what the trajectory owns, but not the struct itself. */
void trajectory_free(struct trajectory *trajectory);
/* Appends a pose. If the trajectory is full, its oldest poses are first published for the last time
 * and discarded. */
void trajectory_add(struct trajectory *trajectory, int64_t stamp_ns, struct anchored_pose anchor,
                    const struct pose_graph *graph, const struct publisher *out);
/* Removes the latest `count` poses, so that they can be added again. */
void trajectory_remove_latest(struct trajectory *trajectory, size_t count);
/* Notes that `odometry_m` was taken out of the latest `count` poses. If the graph later finds that
 * some of it was driven, the published poses cover that part at the speed of odometry. */
void trajectory_mark_slip(struct trajectory *trajectory, size_t count, double odometry_m);
/* Gets the pose with this number, counted from 0. Returns false if it is not stored. */
bool trajectory_anchor_at(const struct trajectory *trajectory, int64_t number,
                          struct anchored_pose *anchor);
/* Anchors the latest poses, which belonged to the dropped `node`, to its replacement. */
void trajectory_reanchor(struct trajectory *trajectory, size_t node,
                         struct anchored_pose replacement);
/* Publishes every stored pose in the map frame, using the current poses of the nodes. */
void trajectory_publish(const struct trajectory *trajectory, const struct pose_graph *graph,
                        int64_t stamp_ns, const struct publisher *out);
