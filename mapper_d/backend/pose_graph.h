/* The pose graph: one node for each submap, and edges (constraints) that hold measured relative
 * poses. See Lu and Milios, "Globally Consistent Range Scan Alignment for Environment Mapping",
 * 1997. */
#pragma once
#include "mapper_d/frontend/odometry_model.h"
#include "mapper_d/frontend/surfel_map.h"

struct graph_node {
    struct pose pose;       /* of the submap's origin, in the map frame */
    struct surfels surfels; /* in the node's frame; empty until the submap is finished */
    struct point centroid;  /* of the surfels */
    size_t first_edge;      /* no edge with a lower index touches this node */
};

struct graph_edge {
    size_t from, to;      /* node indices, with from < to */
    struct pose measured; /* `to` in the frame of `from`, without the odometry calibration */
    struct mat3 information;
    struct mat3 sensitivity; /* the Jacobian of `measured` with respect to that calibration */
    bool robust; /* it may be an outlier (a false match, wheel slip), so it gets the robust loss */
    bool is_odometry; /* it was measured by odometry alone */
    /* On a slip edge, the most by which the position of `to` may be wrong along one axis,
     * because the wheels spun where the scans could not tell. Zero on other edges. */
    double slip_m;
    double slip_axis_rad; /* that axis, in the frame of `to` */
};

struct pose_graph {
    struct LIST_OF(struct graph_node) nodes;
    struct LIST_OF(struct graph_edge) edges;
    struct calibration_estimate calibration; /* of odometry, estimated together with the poses */
    /* The nodes are poses of the scans' frame, which is turned by this against the robot's. */
    double lidar_yaw_rad;
    bool has_given_frame; /* it goes on from a loaded map, whose frame must stay */
};

/* Starts with one node at `start`, in the map frame. Release with pose_graph_free. */
void pose_graph_init(struct pose_graph *graph, struct pose start);
/* Frees what the graph owns, but not the struct itself. */
void pose_graph_free(struct pose_graph *graph);
/* Appends a node without surfels at `pose`, in the map frame. */
void pose_graph_add_node(struct pose_graph *graph, struct pose pose);
/* Removes the last node, and all edges that were added after it. The first node must stay. */
void pose_graph_drop_last_node(struct pose_graph *graph);
/* Gives the node a copy of the surfels, which are in its frame. */
void pose_graph_set_surfels(struct pose_graph *graph, size_t index, const struct surfels *surfels);
/* Prepares a loaded graph for a new run, whose odometry may have other errors. The calibration is
 * built into the edges, and starts again from its prior. */
void pose_graph_begin_run(struct pose_graph *graph);
/* Sets lidar_yaw_rad. Unless the frame is given, it turns all nodes about the first, so that the
 * robot's start pose stays. */
void pose_graph_set_lidar_yaw(struct pose_graph *graph, double lidar_yaw_rad);
/* The robot's pose, given the pose of the scans' frame. */
struct pose pose_graph_robot_pose(const struct pose_graph *graph, struct pose scan_frame);

/* The relative pose of the edge's nodes minus its calibrated measurement, in the frame of
 * `from`. */
struct pose pose_graph_residual(const struct pose_graph *graph, const struct graph_edge *edge);
