#include "planner_d/search/rrt.h"

#include <assert.h>

#define MAX_EDGE_M 0.6
/* The fraction of samples that are the goal itself. */
#define GOAL_BIAS 0.1
/* A sample within 1 mm of a node would only duplicate that node. */
#define MIN_SQUARED_EDGE_M2 1e-6
/* A node this close to the goal is the goal, apart from rounding. */
#define GOAL_TOLERANCE_M 1e-9

bool rrt_extend(struct rrt *tree, const struct costmap *costmap, struct point sample, double edge_m,
                double clearance_m)
{
    assert(tree->count > 0);
    size_t nearest = 0;
    double nearest_m2 = INFINITY;
    for (size_t i = 0; i < tree->count; i++) {
        double squared_m2 =
            square(tree->at[i].position.x - sample.x) + square(tree->at[i].position.y - sample.y);
        if (squared_m2 < nearest_m2) {
            nearest_m2 = squared_m2;
            nearest = i;
        }
    }
    struct point from = tree->at[nearest].position;
    struct point to =
        nearest_m2 > square(edge_m) ? point_lerp(from, sample, edge_m / sqrt(nearest_m2)) : sample;
    if (nearest_m2 < MIN_SQUARED_EDGE_M2 || !costmap_line_clear(costmap, from, to, clearance_m))
        return false;
    LIST_ADD(tree, (struct rrt_node){to, nearest});
    return true;
}

void rrt_branch(const struct rrt *tree, size_t node, struct points *path)
{
    size_t first = path->count;
    for (;; node = tree->at[node].parent) {
        LIST_ADD(path, tree->at[node].position);
        if (node == 0)
            break;
    }
    for (size_t last = path->count - 1; first < last; first++, last--) {
        struct point swapped = path->at[first];
        path->at[first] = path->at[last];
        path->at[last] = swapped;
    }
}

bool rrt_search(const struct rrt_query *query, struct random *random, struct points *path)
{
    const struct dijkstra *space = query->free_space;
    const struct costmap *costmap = space->costmap;
    assert(space->settled.count > 0);
    struct point goal = query->goal;
    struct rrt tree = {0};
    LIST_ADD(&tree, (struct rrt_node){query->start, 0});
    bool found = false;
    for (int64_t i = 0; i < query->iterations && !found; i++) {
        struct point sample = goal;
        if (random_between(random, 0, 1) >= GOAL_BIAS) {
            size_t index = space->settled.at[random_below(random, space->settled.count)];
            sample = cell_centre(box_cell(space->box, index), costmap->map.resolution_m);
        }
        found = rrt_extend(&tree, costmap, sample, MAX_EDGE_M, costmap->min_clearance_m) &&
                distance(tree.at[tree.count - 1].position, goal) < GOAL_TOLERANCE_M;
    }
    path->count = 0;
    if (found)
        rrt_branch(&tree, tree.count - 1, path);
    free(tree.at);
    return found;
}
