#include "mapper_d/slam.h"

#include "mapper_d/backend/graph_optimizer.h"

/* After each leg the latest nodes are relaxed. The whole graph is relaxed after a loop, and
 * otherwise as often as this many nodes a scan allow, so that its size does not show in the cost.
 */
enum { LATEST_NODES = 8, NODES_PER_SCAN = 10 };
enum { STEPS_FOR_A_LOOP = 5, TRUSTING_STEPS = 2, MAX_FINAL_STEPS = 20 };
#define SETTLED_M 0.001
/* The tracker's account repeats what odometry and the matches say; it is there for when they fail.
 */
#define TRACKER_DISCOUNT 4

void slam_init(struct slam *slam, struct pose start)
{
    *slam = (struct slam){.first_trusted = TRUST_NONE};
    tracker_init(&slam->tracker);
    graph_init(&slam->graph, start);
}

void slam_free(struct slam *slam)
{
    tracker_free(&slam->tracker);
    graph_free(&slam->graph);
    linker_free(&slam->linker);
}

struct anchored slam_robot(const struct slam *slam)
{
    return (struct anchored){slam->graph.nodes.count - 1, slam->tracker.leg.tracked.pose};
}

static void add_way(struct graph *graph, size_t from, struct reckoning way, double discount,
                    bool fallible)
{
    struct matrix covariance = matrix_sum(way.error.covariance, matrix_of_errors(0.001, 0.0003));
    struct edge edge = {from,
                        graph->nodes.count - 1,
                        pose_minus(way.pose, way.error.applied),
                        matrix_inverse(matrix_scaled(covariance, discount)),
                        way.error.sensitivity,
                        fallible};
    LIST_ADD(&graph->edges, edge);
}

/* Adds the node at the end of the leg, which began at `start` give or take `doubt`. */
static void add_node(struct slam *slam, struct anchored start, struct matrix doubt)
{
    struct graph *graph = &slam->graph;
    const struct leg *leg = &slam->tracker.leg;
    struct reckoning begun = {start.local, {doubt}},
                     tracked = reckoning_extended(begun, leg->tracked);
    graph_add_node(graph, pose_compose(graph->nodes.at[start.node].pose, tracked.pose));
    if (!leg->slipped)
        add_way(graph, start.node, reckoning_extended(begun, leg->wheeled), 1, true);
    add_way(graph, start.node, tracked, TRACKER_DISCOUNT, false);
}

static void relax_whole(struct slam *slam)
{
    if (slam->steps_due == 0)
        return;
    graph_relax(&slam->graph, 1, slam->first_trusted);
    slam->tracker.odometry.calibration = slam->graph.calibration;
    if (--slam->steps_due <= STEPS_FOR_A_LOOP - TRUSTING_STEPS)
        slam->first_trusted = TRUST_NONE;
}

static void schedule(struct slam *slam, bool closed_loop, size_t first_new_edge)
{
    double nodes = (double)slam->graph.nodes.count;
    if (closed_loop) {
        slam->steps_due = STEPS_FOR_A_LOOP;
        slam->first_trusted = first_new_edge;
    } else if (slam->steps_due == 0 && slam->credit >= nodes) {
        slam->steps_due = 1;
        slam->credit = 0;
    }
}

static struct slam_news end_leg(struct slam *slam)
{
    struct graph *graph = &slam->graph;
    size_t node = graph->nodes.count - 1, first_new_edge = graph->edges.count;
    graph_set_facets(graph, node, &slam->tracker.seen.facets);
    struct linking linking = linker_link(&slam->linker, graph, node);
    if (!linking.closed_loop)
        graph_relax(graph, node > LATEST_NODES ? node - LATEST_NODES : 1, TRUST_NONE);
    struct slam_news news = {true, linking.redundant && slam->steps_due == 0, {node}};
    if (news.dropped) {
        news.heir =
            (struct anchored){linking.twin, pose_relative(graph->nodes.at[linking.twin].pose,
                                                          graph->nodes.at[node].pose)};
        graph_drop_last_node(graph);
    }
    add_node(slam, news.heir, matrix_scaled(linking.twin_covariance, news.dropped));
    tracker_next_leg(&slam->tracker);
    schedule(slam, linking.closed_loop, first_new_edge);
    return news;
}

struct slam_news slam_add_scan(struct slam *slam, const struct facets *outline,
                               const struct stride *stride)
{
    tracker_follow(&slam->tracker, outline, stride);
    slam->credit += NODES_PER_SCAN;
    struct slam_news news = {0};
    if (tracker_leg_is_over(&slam->tracker, outline))
        news = end_leg(slam);
    tracker_remember(&slam->tracker, outline);
    relax_whole(slam);
    return news;
}

struct slam_news slam_finish(struct slam *slam)
{
    struct slam_news news = end_leg(slam);
    while (slam->steps_due)
        relax_whole(slam);
    for (int i = 0; i < MAX_FINAL_STEPS && graph_relax(&slam->graph, 1, TRUST_NONE) > SETTLED_M;)
        i++;
    return news;
}
