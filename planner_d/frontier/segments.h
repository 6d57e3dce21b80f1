/* Splits the frontier into segments that are each small enough to be observed from one viewpoint,
 * and drops those that are not worth a visit. Points are in the map frame. */
#pragma once
#include "planner_d/frontier/frontier.h"

struct frontier_segment {
    size_t first, end;           /* its cells are frontier.at[first] to frontier.at[end - 1] */
    struct frontier_cell middle; /* the cell nearest to its centroid */
    struct point position;       /* of that cell */
    struct point target;         /* the point to observe */
    double cluster_length_m;     /* of the whole frontier cluster that it is part of */
    bool unbounded;              /* the floor prediction finds no end to that space */
    double target_depth_m;       /* how far the target lies inside a closed region; else 0 */
    double prize_m; /* the longest detour that it is worth; INFINITY if it must be visited */
};
struct frontier_segments LIST_OF(struct frontier_segment);

/* Replaces `segments`, which the caller owns, with at most `max_count` segments, nearest first.
 * Reorders the cells of `frontier`, and updates the context's prediction and its list of small
 * frontiers. */
void segments_find(struct context *context, struct frontier *frontier, size_t max_count,
                   struct frontier_segments *segments);
