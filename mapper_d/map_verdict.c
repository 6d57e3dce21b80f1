#include "mapper_d/map_verdict.h"

#include "mapper_d/backend/graph_optimizer.h"
#include "mapper_d/backend/relative_covariance.h"
#include "mapper_d/map_fit.h"
#include "mapper_d/odometry_verdict.h"

#include <stdio.h>

/* The map is uncertain if the position of a node has this standard deviation. Far from the start it
 * may be more: what a turn of the whole map by this angle gives. */
#define MAX_SIGMA_M 0.2
#define MAX_SIGMA_RAD radians(0.5)
/* The same for the early notice, which is checked once in this many nodes. */
#define EARLY_SIGMA_M 1.0
enum { EARLY_CHECK_NODES = 32 };
/* A text gives this many standard deviations as the possible error. */
#define REPORTED_SIGMAS 2
/* The uncertainty changes slowly along the trajectory, so at most this many nodes are checked. */
enum { MAX_CHECKED_NODES = 200 };
/* A submap with fewer surfels had no wall in range. This many such submaps explain a drift. */
enum { MIN_SURFELS = 20, MIN_BLIND_NODES = 5 };
/* So do this many scans without odometry. */
enum { MIN_SCANS_WITHOUT_ODOMETRY = 50 };
/* The map is inconsistent if less than this fraction of the surfaces fit it, and the
 * misfits cover more cells than a door does that the robot has waited at. */
#define MIN_FIT 0.95
#define MAX_MISFIT_M 5.0
/* Or if this fraction of its walls is doubled, and that is more than two doors. */
#define MAX_DOUBLED_FRACTION 0.03
#define MAX_DOUBLED_M 2.0
/* Or if a run of this many checked scans has this fraction on second walls, as in one bad room of a
 * large map. That must be more for each scan than a door has surfels. */
enum { LOCAL_SCANS = 10, DOOR_SURFELS = 25 };
#define MAX_LOCAL_DOUBLES 0.15

struct worst_node {
    size_t node;
    double sigma_m;
    double excess; /* sigma_m over what is allowed there */
};

/* The node from `first` on whose position is least certain, for its distance from the start. */
static struct worst_node find_worst_node(const struct pose_graph *graph, size_t first)
{
    size_t stride = (graph->nodes.count - first) / MAX_CHECKED_NODES + 1, count = 0;
    size_t nodes[MAX_CHECKED_NODES + 1] = {0};
    double sigmas_m[MAX_CHECKED_NODES + 1];
    for (size_t i = first; i < graph->nodes.count; i += stride)
        nodes[count++] = i;
    pose_graph_position_sigmas(graph, nodes, count, sigmas_m);
    struct worst_node worst = {0};
    for (size_t i = 0; i < count; i++) {
        double away_m =
            distance(position(graph->nodes.at[0].pose), position(graph->nodes.at[nodes[i]].pose));
        double excess = sigmas_m[i] / max_d(MAX_SIGMA_M, MAX_SIGMA_RAD * away_m);
        if (excess > worst.excess)
            worst = (struct worst_node){nodes[i], sigmas_m[i], excess};
    }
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
    if (slam->frontend.fast_turns > 0)
        return "the lidar was turned fast while there was no odometry";
    if (slam->frontend.scans_without_odometry >= MIN_SCANS_WITHOUT_ODOMETRY)
        return "scan matching drifted while there was no odometry";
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

/* The stamp of a scan. One that is no longer stored gets that of the oldest one that is. */
static int64_t stamp_of(const struct trajectory *trajectory, int64_t scan_number)
{
    double index = clamp((double)(scan_number - trajectory->discarded), 0,
                         (double)trajectory->poses.count - 1);
    return trajectory->poses.at[(size_t)index].stamp_ns;
}

static void publish_fit(const struct map_fit *fit, const struct trajectory *trajectory,
                        int64_t stamp_ns, const struct publisher *out)
{
    size_t count = fit->scans.count;
    int64_t *stamps_ns = xcalloc(count, sizeof *stamps_ns);
    double *fractions = xcalloc(3 * count, sizeof *fractions), *x = fractions + count,
           *y = x + count;
    for (size_t i = 0; i < count; i++) {
        stamps_ns[i] = stamp_of(trajectory, fit->scans.at[i].scan_number);
        fractions[i] = scan_fit_fraction(fit->scans.at[i]);
        x[i] = fit->scans.at[i].place.x;
        y[i] = fit->scans.at[i].place.y;
    }
    struct fit_message message = {
        .overall = scan_fit_fraction(scan_fit_sum(fit->scans.at, count)),
        .stamps_ns = {.at = stamps_ns, .count = count},
        .fraction = {.at = fractions, .count = count},
        .x = {.at = x, .count = count},
        .y = {.at = y, .count = count},
    };
    publish(out, &(struct message){TOPIC_FIT, stamp_ns, .fit = message});
    free(stamps_ns);
    free(fractions);
}

static bool is_poor(const struct map_fit *fit)
{
    for (size_t i = 0; i + LOCAL_SCANS <= fit->scans.count; i++) {
        struct scan_fit local = scan_fit_sum(fit->scans.at + i, LOCAL_SCANS);
        if ((double)local.doubles > MAX_LOCAL_DOUBLES * (double)local.judged &&
            local.doubles / LOCAL_SCANS > DOOR_SURFELS)
            return true;
    }
    double fraction = scan_fit_fraction(scan_fit_sum(fit->scans.at, fit->scans.count));
    return (fraction < MIN_FIT && fit->misfit_m > MAX_MISFIT_M) ||
           fit->doubled_m > max_d(MAX_DOUBLED_M, MAX_DOUBLED_FRACTION * fit->wall_m);
}

/* `cause` may be NULL. */
static void warn_of_fit(const struct map_fit *fit, const struct trajectory *trajectory,
                        const char *cause, int64_t stamp_ns, const struct publisher *out)
{
    struct scan_fit all = scan_fit_sum(fit->scans.at, fit->scans.count);
    publish_warning(
        out, stamp_ns, "map_inconsistent",
        "walls may be doubled or misplaced: %.1f %% of what the scans saw fits the map, and %.0f "
        "%% of its "
        "walls have a second one in front; it is worst near (%.1f, %.1f), %.0f s after the start; "
        "probably %s",
        100 * scan_fit_fraction(all), 100 * fit->doubled_m / max_d(fit->wall_m, 1), all.place.x,
        all.place.y, seconds(stamp_of(trajectory, all.scan_number) - stamp_of(trajectory, 0)),
        cause
            ? cause
            : "the lidar's timing, angles or tilt are wrong, odometry failed, a large thing moved, "
              "or a loop was closed wrongly");
}

void map_verdict_publish(const struct slam_state *state, int64_t stamp_ns,
                         const struct publisher *out)
{
    const struct slam *slam = &state->slam;
    report_calibration(&slam->frontend.odometry.lidar, stamp_ns, out);
    struct worst_node worst = find_worst_node(&slam->graph, 1);
    struct pose place = slam->graph.nodes.at[worst.node].pose;
    if (worst.excess > 1)
        publish_warning(out, stamp_ns, "map_uncertain",
                        "the map may be bent or stretched: near (%.1f, %.1f) it may be off by "
                        "%.1f m relative to the start; probably %s",
                        place.x, place.y, REPORTED_SIGMAS * worst.sigma_m,
                        cause_of_uncertainty(slam, worst.node));
    else
        odometry_verdict_publish(&slam->graph, occupancy_map(state->builder.active.occupancy),
                                 stamp_ns, out);
    struct map_fit fit = map_fit_measure(&state->builder);
    if (fit.scans.count > 0 && state->trajectory.poses.count > 0) {
        publish_fit(&fit, &state->trajectory, stamp_ns, out);
        if (is_poor(&fit))
            warn_of_fit(&fit, &state->trajectory, known_cause(slam, worst.node), stamp_ns, out);
    }
    free(fit.scans.at);
}
