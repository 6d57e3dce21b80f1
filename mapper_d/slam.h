/* Graph-based SLAM. The front end (local_slam.h) tracks the robot and cuts its path into submaps.
 * The back end makes each submap a node of a pose graph, closes loops and optimizes the graph. The
 * design is like that of Hess et al., "Real-Time Loop Closure in 2D LIDAR SLAM", ICRA 2016, but the
 * submaps hold surfels instead of grids. */
#pragma once
#include "mapper_d/backend/loop_closure.h"
#include "mapper_d/frontend/local_slam.h"

/* A pose that is stored relative to a graph node, so that it moves when the node does. */
struct anchored_pose {
    size_t node;
    struct pose local; /* in the frame of that node */
};

/* How one scan changed the graph. */
struct slam_update {
    bool submap_finished;
    /* The node of the finished submap was redundant and was removed; the next node reuses its
     * index. Whatever was anchored to it must be anchored to `replacement` instead. */
    bool node_dropped;
    struct anchored_pose replacement; /* the dropped node's pose, relative to a node that stays */
};

/* How wrong the robot's position may be along one axis, after its wheels have spun. */
struct slip_uncertainty {
    double sigma_m, limit_m;
    double axis_rad; /* in the map frame */
};

struct slam {
    struct local_slam frontend;
    struct pose_graph graph; /* the first node is fixed; the last belongs to the current submap */
    struct loop_closure loop_closure;
    int pending_iterations; /* of the optimization of the whole graph; one runs with each scan */
    size_t first_trusted;   /* while a loop is being closed, the index of its first edge */
    double optimize_budget; /* how many nodes a routine optimization may cover; grows each scan */
    bool after_open_slip;   /* a slip edge lies between the first node and the robot */
    double slip_axis_rad;   /* of the latest slip edge, in the map frame */
};

/* Starts with one node at `start`, in the map frame. Release with slam_free. */
void slam_init(struct slam *slam, struct pose start);
/* Frees what `slam` owns, but not the struct itself. A zeroed struct is allowed. */
void slam_free(struct slam *slam);
/* Processes one scan, given as surfels in the robot frame. `delta` is the odometry since the
 * previous scan, or NULL if there is none. */
struct slam_update slam_add_scan(struct slam *slam, const struct surfels *surfels,
                                 const struct odom_delta *delta);
/* Call this between two scans, at the estimated onset of wheel slip. A large uncertainty ends the
 * submap with a slip edge. */
struct slam_update slam_add_slip(struct slam *slam, struct slip_uncertainty slip);
/* Optimizes the whole graph until it converges. */
void slam_converge(struct slam *slam);
/* Finishes the current submap, and does the same. */
struct slam_update slam_finish(struct slam *slam);
/* The robot's pose at the latest scan, relative to the last node. */
struct anchored_pose slam_robot_pose(const struct slam *slam);
