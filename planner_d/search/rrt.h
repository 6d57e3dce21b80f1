/* A rapidly exploring random tree through known free space. */
#pragma once
#include "common/map/costmap.h"
#include "common/util/random.h"

struct rrt_node {
    struct point place;
    size_t parent; /* the root is its own */
};
struct rrt LIST_OF(struct rrt_node);

/* Adds a node at most `edge_m` from the nearest one towards `sample`, if the way is clear. */
bool rrt_extend(struct rrt *tree, const struct costmap *costmap, struct point sample, double edge_m,
                double clearance_m);
/* Appends the way from the root to that node. */
void rrt_branch(const struct rrt *tree, size_t node, struct points *way);

struct rrt_query {
    const struct costmap *costmap;
    const struct points *guide; /* a way from start to goal; samples are drawn around it */
    double spread_m, clearance_m;
    int64_t iterations;
};

/* Replaces `way` with a route between the guide's ends. False if the iterations run out. */
bool rrt_search(const struct rrt_query *query, struct random *random, struct points *way);
