#include "mapper_d/slam.h"

#include "mapper_d/backend/graph_optimizer.h"
#include "mapper_d/backend/slip_closure.h"

/* The latest nodes are optimized after each submap. */
enum { LATEST_NODES = 8 };
/* The whole graph is optimized after a loop closure. Otherwise it is optimized as often as a budget
 * of this many nodes per scan allows, so the mean cost per scan does not grow with the graph. */
enum { NODES_PER_SCAN = 10 };
/* Gauss-Newton iterations after a loop closure. The first few give the new edges full weight,
 * because the robust loss would otherwise reject them for their large residuals. */
enum { LOOP_ITERATIONS = 5, TRUSTED_ITERATIONS = 2 };
/* The final optimization stops when no node moves further than this, or at the iteration limit. */
#define CONVERGED_M 0.001
enum { MAX_FINAL_ITERATIONS = 20 };
/* The front end's edge repeats what the odometry edge and the submap matches say. It is needed only
 * when those fail, so its covariance is multiplied by this. */
#define FRONTEND_COVARIANCE_FACTOR 4
/* Standard deviations added to each motion edge, so that its covariance can be inverted. */
#define MIN_EDGE_SIGMA_M 0.001
#define MIN_EDGE_SIGMA_RAD 0.0003
/* Scan matching corrects a slip up to this length by itself. A longer one needs a slip edge. */
#define MAX_TRACKED_SLIP_M 0.15
/* This many surfels that face along the slip axis are enough to measure the slip. */
enum { ENOUGH_FACING_SURFELS = 20 };

void slam_init(struct slam *slam, struct pose start)
{
    *slam = (struct slam){.first_trusted = TRUST_NONE};
    local_slam_init(&slam->frontend);
    pose_graph_init(&slam->graph, start);
}

void slam_free(struct slam *slam)
{
    local_slam_free(&slam->frontend);
    pose_graph_free(&slam->graph);
    loop_closure_free(&slam->loop_closure);
}

struct anchored_pose slam_robot_pose(const struct slam *slam)
{
    return (struct anchored_pose){slam->graph.nodes.count - 1, slam->frontend.submap.tracked.pose};
}

/* Adds an edge from the node `from` to the last node. */
static void add_motion_edge(struct pose_graph *graph, size_t from, struct uncertain_pose motion,
                            double covariance_factor, bool is_odometry)
{
    struct mat3 covariance =
        mat3_sum(motion.error.covariance, mat3_from_sigmas(MIN_EDGE_SIGMA_M, MIN_EDGE_SIGMA_RAD));
    struct graph_edge edge = {
        .from = from,
        .to = graph->nodes.count - 1,
        .measured = pose_minus(motion.pose, motion.error.applied),
        .information = mat3_inverse(mat3_scaled(covariance, covariance_factor)),
        .sensitivity = motion.error.sensitivity,
        .robust = is_odometry,
        .is_odometry = is_odometry,
    };
    LIST_ADD(&graph->edges, edge);
}

/* Adds the node at the end of the current submap, which began at `start` with that covariance. It
 * gets one edge from odometry alone and one from the front end. */
static void add_node(struct slam *slam, struct anchored_pose start, struct mat3 start_covariance)
{
    struct pose_graph *graph = &slam->graph;
    const struct submap *submap = &slam->frontend.submap;
    struct uncertain_pose origin = {start.local, {start_covariance}};
    struct uncertain_pose tracked = uncertain_pose_compose(origin, submap->tracked);
    pose_graph_add_node(graph, pose_compose(graph->nodes.at[start.node].pose, tracked.pose));
    if (!submap->odom_invalid)
        add_motion_edge(graph, start.node, uncertain_pose_compose(origin, submap->odom_only), 1,
                        true);
    add_motion_edge(graph, start.node, tracked, FRONTEND_COVARIANCE_FACTOR, false);
}

static void run_pending_iteration(struct slam *slam)
{
    if (slam->pending_iterations == 0)
        return;
    pose_graph_optimize(&slam->graph, 1, slam->first_trusted);
    slam->frontend.odometry.calibration = slam->graph.calibration;
    if (--slam->pending_iterations <= LOOP_ITERATIONS - TRUSTED_ITERATIONS)
        slam->first_trusted = TRUST_NONE;
}

static void schedule_optimization(struct slam *slam, bool closed_loop, size_t first_new_edge)
{
    double nodes = (double)slam->graph.nodes.count;
    if (closed_loop) {
        slam->pending_iterations = LOOP_ITERATIONS;
        slam->first_trusted = first_new_edge;
    } else if (slam->pending_iterations == 0 && slam->optimize_budget >= nodes) {
        slam->pending_iterations = 1;
        slam->optimize_budget = 0;
    }
}

/* Matches the current submap against earlier ones, drops it if it is redundant, and starts the
 * next. */
static struct slam_update finish_submap(struct slam *slam)
{
    struct pose_graph *graph = &slam->graph;
    size_t node = graph->nodes.count - 1, first_new_edge = graph->edges.count;
    pose_graph_set_lidar_yaw(graph, slam->frontend.odometry.lidar.yaw_rad);
    pose_graph_set_surfels(graph, node, &slam->frontend.submap_surfels.surfels);
    struct loop_closure_result result =
        loop_closure_add_constraints(&slam->loop_closure, graph, node);
    slam->after_open_slip = result.after_open_slip;
    if (!result.closed_loop)
        pose_graph_optimize(graph, node > LATEST_NODES ? node - LATEST_NODES : 1, TRUST_NONE);
    struct slam_update update = {
        .submap_finished = true,
        .node_dropped = result.redundant && slam->pending_iterations == 0,
        .replacement = {node},
    };
    struct mat3 start_covariance = mat3_diagonal(0, 0, 0);
    if (update.node_dropped) {
        struct pose duplicate = graph->nodes.at[result.duplicate_node].pose;
        update.replacement = (struct anchored_pose){
            result.duplicate_node, pose_relative(duplicate, graph->nodes.at[node].pose)};
        start_covariance = result.duplicate_covariance;
        pose_graph_drop_last_node(graph);
    }
    add_node(slam, update.replacement, start_covariance);
    local_slam_start_submap(&slam->frontend);
    schedule_optimization(slam, result.closed_loop, first_new_edge);
    return update;
}

/* Whether a wall that can measure an open slip has just come into view. The submap then ends early,
 * so that the robot does not drive on with a wrong pose. */
static bool can_measure_slip(const struct slam *slam)
{
    if (!slam->after_open_slip)
        return false;
    const struct local_slam *frontend = &slam->frontend;
    double axis_rad =
        slam->slip_axis_rad - slam->graph.nodes.at[slam->graph.nodes.count - 1].pose.yaw;
    return surfels_facing(&frontend->submap_surfels.surfels, axis_rad) >= ENOUGH_FACING_SURFELS &&
           surfels_facing(&frontend->previous[RECENT_SUBMAPS - 1].surfels,
                          axis_rad - frontend->previous[RECENT_SUBMAPS - 1].origin.yaw) <
               ENOUGH_FACING_SURFELS;
}

struct slam_update slam_add_scan(struct slam *slam, const struct surfels *surfels,
                                 const struct odom_delta *delta)
{
    local_slam_track(&slam->frontend, surfels, delta);
    slam->optimize_budget += NODES_PER_SCAN;
    struct slam_update update = {0};
    if (local_slam_submap_is_finished(&slam->frontend, surfels) || can_measure_slip(slam))
        update = finish_submap(slam);
    local_slam_insert_scan(&slam->frontend, surfels);
    run_pending_iteration(slam);
    return update;
}

struct slam_update slam_add_slip(struct slam *slam, struct slip_uncertainty slip)
{
    struct pose_graph *graph = &slam->graph;
    struct mat3 covariance = mat3_along_axis(
        slip.sigma_m, slip.axis_rad - graph->nodes.at[graph->nodes.count - 1].pose.yaw);
    if (slip.limit_m <= MAX_TRACKED_SLIP_M) {
        local_slam_loosen(&slam->frontend, covariance);
        return (struct slam_update){0};
    }
    /* The front end's edge becomes the slip edge, and the only one to the new node. */
    struct submap *submap = &slam->frontend.submap;
    pose_error_add(&submap->tracked.error, (struct pose_error){covariance},
                   1.0 / FRONTEND_COVARIANCE_FACTOR);
    submap->odom_invalid = true;
    struct slam_update update = finish_submap(slam);
    local_slam_forget_previous(&slam->frontend);
    struct graph_edge *edge = &graph->edges.at[graph->edges.count - 1];
    edge->slip_m = slip.limit_m;
    edge->slip_axis_rad = slip.axis_rad - graph->nodes.at[edge->to].pose.yaw;
    slam->after_open_slip = true;
    slam->slip_axis_rad = slip.axis_rad;
    return update;
}

void slam_converge(struct slam *slam)
{
    while (slam->pending_iterations)
        run_pending_iteration(slam);
    for (int i = 0; i < MAX_FINAL_ITERATIONS; i++)
        if (pose_graph_optimize(&slam->graph, 1, TRUST_NONE) <= CONVERGED_M)
            break;
}

struct slam_update slam_finish(struct slam *slam)
{
    struct slam_update update = finish_submap(slam);
    slam_converge(slam);
    return update;
}
