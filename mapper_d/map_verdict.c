#include "mapper_d/map_verdict.h"

#include "mapper_d/backend/graph_optimizer.h"
#include "mapper_d/backend/relative_covariance.h"
#include "mapper_d/map_conflicts.h"

#include <stdio.h>

/* The map is uncertain if the position of a node has this standard deviation. */
#define MAX_SIGMA_M 0.2
/* The same for the early notice, which is checked once in this many nodes. */
#define EARLY_SIGMA_M 1.0
enum { EARLY_CHECK_NODES = 32 };
/* A text gives this many standard deviations as the possible error. */
#define REPORTED_SIGMAS 2
/* The uncertainty changes slowly along the trajectory, so at most this many nodes are checked. */
enum { MAX_CHECKED_NODES = 200 };
/* A submap with fewer surfels had no wall in range. This many such submaps explain a drift. */
enum { MIN_SURFELS = 20, MIN_BLIND_NODES = 5 };
/* The map is inconsistent if this many keyframes contradict it, and this fraction of all. */
enum { MIN_CONFLICTING = 4 };
#define MIN_CONFLICTING_FRACTION 0.03
/* The most by which odometry may be wrong over one submap. A rug that slips by 15 % stays below. */
#define MAX_DISAGREEMENT_M 0.25

struct worst_node {
    size_t node;
    double sigma_m;
};

/* The node from `first` on whose position is least certain. */
static struct worst_node find_worst_node(const struct pose_graph *graph, size_t first)
{
    size_t stride = (graph->nodes.count - first) / MAX_CHECKED_NODES + 1, count = 0;
    size_t nodes[MAX_CHECKED_NODES + 1] = {0};
    double sigmas_m[MAX_CHECKED_NODES + 1];
    for (size_t i = first; i < graph->nodes.count; i += stride)
        nodes[count++] = i;
    pose_graph_position_sigmas(graph, nodes, count, sigmas_m);
    struct worst_node worst = {0};
    for (size_t i = 0; i < count; i++)
        if (sigmas_m[i] > worst.sigma_m)
            worst = (struct worst_node){nodes[i], sigmas_m[i]};
    return worst;
}

/* The probable cause of an error at `node`, or NULL if nothing stands out. */
static const char *known_cause(const struct slam *slam, size_t node)
{
    const struct pose_graph *graph = &slam->graph;
    struct relative_variance *variances = relative_variances(graph, 0);
    double slip_m = variances[node].slip_m;
    free(variances);
    size_t blind = 0;
    for (size_t i = 0; i + 1 < graph->nodes.count; i++)
        blind += graph->nodes.at[i].surfels.count < MIN_SURFELS;
    if (slip_m > 0)
        return "the wheels spun against an obstacle where the scans could not measure the slip";
    if (slam->frontend.lost_scans > 0)
        return "scan matching lost track of the robot";
    if (blind >= MIN_BLIND_NODES)
        return "the robot drove with hardly any wall in the lidar's range";
    return NULL;
}

static const char *cause_of_uncertainty(const struct slam *slam, size_t node)
{
    const char *cause = known_cause(slam, node);
    return cause ? cause : "the way from the start is long or featureless, and no loop corrects it";
}

bool map_verdict_notify_early(const struct slam_state *state, int64_t stamp_ns,
                              const struct publisher *out)
{
    const struct pose_graph *graph = &state->slam.graph;
    if (graph->nodes.count % EARLY_CHECK_NODES != 0)
        return false;
    struct worst_node robot = find_worst_node(graph, graph->nodes.count - 1);
    if (robot.sigma_m < EARLY_SIGMA_M)
        return false;
    publish_event(out, stamp_ns, "warning", "the robot's position may be off by %.1f m; %s",
                  REPORTED_SIGMAS * robot.sigma_m, cause_of_uncertainty(&state->slam, robot.node));
    return true;
}

static void report_calibration(const struct lidar_calibration *lidar, int64_t stamp_ns,
                               const struct publisher *out)
{
    if (lidar->yaw_rad != 0)
        publish_event(
            out, stamp_ns, "info",
            "the lidar is turned by %+.1f degrees against its stated mounting; the map is "
            "corrected for that",
            lidar->yaw_rad / radians(1));
    if (lidar->delay_s != 0)
        publish_event(out, stamp_ns, "info",
                      "the stamps of the scans are off by %+.3f s against odometry; the map is "
                      "corrected for that",
                      lidar->delay_s);
}

/* Warns if the graph has overruled the odometry of some submap. The covariances do not show this:
 * scan matching that follows a moving object is sure of itself, and blames the wheels. */
static void check_odometry(const struct pose_graph *graph, int64_t stamp_ns,
                           const struct publisher *out)
{
    double worst_m = 0;
    struct pose place = {0, 0, 0};
    for (size_t i = 0; i < graph->edges.count; i++) {
        const struct graph_edge *edge = &graph->edges.at[i];
        struct pose residual = pose_graph_residual(graph, edge);
        if (edge->is_odometry && hypot(residual.x, residual.y) > worst_m) {
            worst_m = hypot(residual.x, residual.y);
            place = graph->nodes.at[edge->from].pose;
        }
    }
    if (worst_m > MAX_DISAGREEMENT_M)
        publish_warning(out, stamp_ns, "map_uncertain",
                        "the map may be too short or too long near (%.1f, %.1f), where the scans "
                        "and the wheels disagree by %.1f m; either the wheels slipped, or scan "
                        "matching followed something that moved",
                        place.x, place.y, worst_m);
}

void map_verdict_publish(const struct slam_state *state, int64_t stamp_ns,
                         const struct publisher *out)
{
    const struct slam *slam = &state->slam;
    report_calibration(&slam->frontend.odometry.lidar, stamp_ns, out);
    struct worst_node worst = find_worst_node(&slam->graph, 1);
    struct pose place = slam->graph.nodes.at[worst.node].pose;
    if (worst.sigma_m > MAX_SIGMA_M)
        publish_warning(out, stamp_ns, "map_uncertain",
                        "the map may be bent or stretched: near (%.1f, %.1f) it may be off by "
                        "%.1f m relative to the start; probably %s",
                        place.x, place.y, REPORTED_SIGMAS * worst.sigma_m,
                        cause_of_uncertainty(slam, worst.node));
    else
        check_odometry(&slam->graph, stamp_ns, out);
    struct map_conflicts conflicts = map_conflicts_find(
        &state->builder.keyframes, occupancy_map(state->builder.active.occupancy),
        &state->builder.active.mirrors);
    double fraction = (double)conflicts.conflicting / max_d((double)conflicts.checked, 1);
    if (conflicts.conflicting < MIN_CONFLICTING || fraction < MIN_CONFLICTING_FRACTION)
        return;
    const char *cause = known_cause(slam, worst.node);
    publish_warning(
        out, stamp_ns, "map_inconsistent",
        "%.0f %% of the scans contradict the map, at worst along %.1f m of wall near "
        "(%.1f, %.1f), so walls may be doubled or missing; probably %s",
        100 * fraction, conflicts.longest_m, conflicts.place.x, conflicts.place.y,
        cause ? cause : "a mirror, a large thing that moved, or a false or missed loop closure");
}
