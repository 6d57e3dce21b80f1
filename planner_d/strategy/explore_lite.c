/* A baseline strategy: the rule of the ROS package explore_lite, with the defaults of
 * m-explore-ros2. It drives to the centroid of the frontier cluster with the best trade-off between
 * distance and size. The original blacklists whole goals; this version blacklists cells. */
#include "planner_d/frontier/frontier.h"
#include "planner_d/search/route.h"
#include "planner_d/strategy/strategy.h"

/* Shorter clusters are ignored. */
#define MIN_LENGTH_M 0.75
/* A cluster's cost is DISTANCE_WEIGHT for each metre to it, minus 1 for each REFERENCE_CELL_M of
 * its length. */
#define DISTANCE_WEIGHT 3.0
#define REFERENCE_CELL_M 0.05
/* Positions this close together count as the same goal. */
#define TOLERANCE_M 0.5
#define REPLAN_PERIOD_S (1 / 0.15)
/* The robot must get MIN_PROGRESS_M closer to its cluster within this time. */
#define PROGRESS_TIMEOUT_S 30.0
#define MIN_PROGRESS_M 0.05

/* The current cluster at the time when the robot last made progress towards it. */
struct explore_lite_state {
    struct point centroid;
    double nearest_m;  /* its distance from the robot */
    double progress_s; /* the mission time */
};

struct cluster {
    const struct frontier_cell *cells;
    size_t count;
    struct point centroid;
    double distance_m; /* in a straight line from the robot to the nearest cell */
};

static struct cluster make_cluster(const struct context *context, const struct frontier_cell *cells,
                                   size_t count)
{
    struct cluster cluster = {cells, count, .distance_m = INFINITY};
    for (size_t i = 0; i < count; i++) {
        struct point p = cell_centre(cells[i].cell, context->costmap.map.resolution_m);
        cluster.centroid = point_lerp(cluster.centroid, p, 1.0 / (double)(i + 1));
        cluster.distance_m = min_d(cluster.distance_m, distance(p, position(context->robot)));
    }
    return cluster;
}

/* Returns a pose at the reachable cell nearest to the centroid. If the robot is already there, as
 * in the middle of a ring-shaped frontier, the original waits and gives up. This version drives to
 * the frontier itself. */
static struct pose choose_goal_pose(const struct context *context, const struct cluster *cluster)
{
    double resolution_m = context->costmap.map.resolution_m, best_m = INFINITY;
    struct point best = cluster->centroid;
    struct box near = box_around(cell_at(best, resolution_m), (int)(TOLERANCE_M / resolution_m));
    FOR_EACH_CELL (c, near) {
        double gap_m = distance(cell_centre(c, resolution_m), cluster->centroid);
        if (gap_m < best_m && dijkstra_is_settled(&context->search, c)) {
            best_m = gap_m;
            best = cell_centre(c, resolution_m);
        }
    }
    const struct frontier_cell *middle = cluster->cells;
    for (const struct frontier_cell *cell = cluster->cells; cell < cluster->cells + cluster->count;
         cell++)
        if (distance(cell_centre(cell->cell, resolution_m), best) <
            distance(cell_centre(middle->cell, resolution_m), best))
            middle = cell;
    if (best_m > TOLERANCE_M || distance(best, position(context->robot)) < TOLERANCE_M)
        return frontier_approach_pose(context, middle);
    return (struct pose){best.x, best.y, bearing(best, cell_centre(middle->cell, resolution_m))};
}

static void plan_to_cluster(struct explore_lite_state *state, struct context *context,
                            const struct cluster *cluster, struct goal *goal)
{
    if (distance(cluster->centroid, state->centroid) > TOLERANCE_M ||
        cluster->distance_m < state->nearest_m - MIN_PROGRESS_M)
        *state =
            (struct explore_lite_state){cluster->centroid, cluster->distance_m, context->time_s};
    bool stalled = context->time_s - state->progress_s > PROGRESS_TIMEOUT_S;
    struct pose goal_pose = choose_goal_pose(context, cluster);
    for (size_t i = 0; i < cluster->count; i++) {
        struct cell c = cluster->cells[i].cell;
        if (stalled)
            context_add_failure(context, c);
        if (distance(cell_centre(c, context->costmap.map.resolution_m), position(goal_pose)) <
            2 * TOLERANCE_M)
            LIST_ADD(&goal->targets, c);
    }
    route_plan(context, goal_pose, &goal->route);
}

static const char *choose(void *state, struct context *context, struct goal *goal)
{
    struct frontier frontier = {0};
    struct indices ends = {0};
    struct cluster best = {0};
    double best_cost = INFINITY;
    frontier_find(context, INFINITY, &frontier);
    frontier_cluster(&frontier, &ends);
    for (size_t i = 0, first = 0; i < ends.count; first = ends.at[i++]) {
        struct cluster cluster = make_cluster(context, frontier.at + first, ends.at[i] - first);
        double length_m = (double)cluster.count * context->costmap.map.resolution_m;
        double cost = DISTANCE_WEIGHT * cluster.distance_m - length_m / REFERENCE_CELL_M;
        if (length_m >= MIN_LENGTH_M && cost < best_cost) {
            best_cost = cost;
            best = cluster;
        }
    }
    goal->targets.count = 0;
    if (best.count)
        plan_to_cluster(state, context, &best, goal);
    free(frontier.at);
    free(ends.at);
    return best.count ? NULL : "no frontier of 0.75 m is left";
}

static bool should_replan(void *state, const struct context *context, const struct goal *goal)
{
    (void)state;
    return context->time_s - goal->chosen_s >= REPLAN_PERIOD_S;
}

const struct strategy EXPLORE_LITE_STRATEGY = {"explore_lite", sizeof(struct explore_lite_state),
                                               choose, should_replan};
