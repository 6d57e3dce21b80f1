/* The node poses that an occupancy grid was drawn with. The graph changes a little with every
 * submap, but a grid stays as it was drawn. The published pose must agree with the grid, so it is
 * computed from these poses and not from the graph. */
#pragma once
#include "mapper_d/slam.h"

/* In all functions, `drawn_poses` has one pose for each node, in the map frame. The caller owns
 * it. */

/* Replaces the list with the current poses of the graph. */
void drawn_poses_copy(struct poses *drawn_poses, const struct pose_graph *graph);
/* Adds a pose for the graph's last node. If that node reuses the index of a dropped one, the old
 * pose is replaced. */
void drawn_poses_extend(struct poses *drawn_poses, const struct pose_graph *graph);
/* Returns an anchored pose in the map frame of this grid. */
struct pose drawn_poses_resolve(const struct poses *drawn_poses, struct anchored_pose anchor);

/* The largest distance between two drawings of one wall: by one of the latest nodes, and by a node
 * that has an edge to it. */
double drawn_poses_misalignment_m(const struct poses *drawn_poses, const struct pose_graph *graph);
/* The largest distance between where a wall is drawn and where the graph now puts it. */
double drawn_poses_drift_m(const struct poses *drawn_poses, const struct pose_graph *graph);
