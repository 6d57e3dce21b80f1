#include "planner_d/search/rrt.h"

#define EDGE_M 0.6
#define GOAL_BIAS 0.1

bool rrt_extend(struct rrt *tree, const struct costmap *costmap, struct point sample, double edge_m,
                double clearance_m)
{
    size_t nearest = 0;
    double least = INFINITY;
    for (size_t i = 0; i < tree->count; i++) {
        double gap =
            square(tree->at[i].place.x - sample.x) + square(tree->at[i].place.y - sample.y);
        if (gap < least) {
            least = gap;
            nearest = i;
        }
    }
    struct point from = tree->at[nearest].place;
    struct point to =
        least > square(edge_m) ? point_lerp(from, sample, edge_m / sqrt(least)) : sample;
    if (least < 1e-6 || !costmap_line_clear(costmap, from, to, clearance_m))
        return false;
    LIST_ADD(tree, (struct rrt_node){to, nearest});
    return true;
}

void rrt_branch(const struct rrt *tree, size_t node, struct points *way)
{
    size_t first = way->count;
    for (;; node = tree->at[node].parent) {
        LIST_ADD(way, tree->at[node].place);
        if (node == 0)
            break;
    }
    for (size_t last = way->count - 1; first < last; first++, last--) {
        struct point swapped = way->at[first];
        way->at[first] = way->at[last];
        way->at[last] = swapped;
    }
}

bool rrt_search(const struct rrt_query *query, struct random *random, struct points *way)
{
    const struct points *guide = query->guide;
    struct point goal = guide->at[guide->count - 1];
    struct rrt tree = {0};
    LIST_ADD(&tree, (struct rrt_node){guide->at[0], 0});
    bool found = false;
    for (int64_t i = 0; i < query->iterations && !found; i++) {
        struct point sample = goal;
        if (random_between(random, 0, 1) >= GOAL_BIAS) {
            sample = guide->at[random_below(random, guide->count)];
            sample.x += random_between(random, -query->spread_m, query->spread_m);
            sample.y += random_between(random, -query->spread_m, query->spread_m);
        }
        found = rrt_extend(&tree, query->costmap, sample, EDGE_M, query->clearance_m) &&
                distance(tree.at[tree.count - 1].place, goal) < 1e-9;
    }
    way->count = 0;
    if (found)
        rrt_branch(&tree, tree.count - 1, way);
    free(tree.at);
    return found;
}
