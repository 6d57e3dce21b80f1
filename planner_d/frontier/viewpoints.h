/* Viewpoint generation: finds the nearest frontier segments, the roadmap nodes from which each one
 * is visible, and the shortest paths to those nodes. */
#pragma once
#include "planner_d/frontier/segments.h"
#include "planner_d/search/tsp.h"

/* The viewpoints of segment i are target i of the roadmap. */
struct viewpoints {
    struct frontier frontier;
    struct frontier_segments segments;
    struct roadmap roadmap;
    int home_target;        /* the roadmap's target for the way home, or NO_TARGET */
    bool has_roadmap;       /* false if there are no segments, or they are too far away */
    bool has_tight_opening; /* a little less clearance would bring more frontiers into reach */
    /* True for a segment without a trusted viewpoint: the robot must drive right up to it. */
    bool drive_to_frontier[TSP_MAX_STOPS];
};

/* Fills a zeroed struct; release it with viewpoints_free. The context's Dijkstra search must have
 * been started at the robot. The result has no segments only if no reachable one is worth a
 * visit. */
void viewpoints_find(struct context *context, struct viewpoints *viewpoints);
/* Frees what the struct holds, but not the struct itself. */
void viewpoints_free(struct viewpoints *viewpoints);
/* Stops trusting the predicted viewpoints of segment `index`, by giving each of its cells a first
 * failure. In later plans the robot drives right up to those cells. */
void viewpoints_distrust(struct context *context, const struct viewpoints *viewpoints,
                         size_t index);
