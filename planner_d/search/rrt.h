/* A rapidly-exploring random tree (RRT; LaValle 1998) in known free space. Points are in the map
 * frame. */
#pragma once
#include "common/util/random.h"
#include "planner_d/search/dijkstra.h"

struct rrt_node {
    struct point position;
    size_t parent; /* the root, node 0, is its own parent */
};
/* The caller adds the root, and releases the tree with free(tree.at). */
struct rrt LIST_OF(struct rrt_node);

/* Grows the tree from its nearest node towards `sample`, by at most `edge_m`. Returns false, and
 * adds nothing, if the new edge would have less than `clearance_m` or no length. */
bool rrt_extend(struct rrt *tree, const struct costmap *costmap, struct point sample, double edge_m,
                double clearance_m);
/* Appends the positions from the root to `node` to `path`, which the caller owns. */
void rrt_branch(const struct rrt *tree, size_t node, struct points *path);

struct rrt_query {
    /* It must have settled all reachable cells. The samples are drawn uniformly from them. */
    const struct dijkstra *free_space;
    struct point start, goal;
    int64_t iterations;
};

/* Replaces `path`, which the caller owns, with a path from the start to the goal that keeps the
 * minimum clearance. Returns false if none is found within the given iterations. */
bool rrt_search(const struct rrt_query *query, struct random *random, struct points *path);
