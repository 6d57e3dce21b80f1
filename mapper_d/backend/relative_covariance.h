/* How far one node may be from where the graph has it, as seen from each of the others. It bounds
 * the search for a loop, so that a room is never taken for its look-alike next door. */
#pragma once
#include "mapper_d/backend/pose_graph.h"

/* Variances, added up along the surest chain of edges. */
struct doubt {
    double place, heading;
    size_t last_edge; /* of that chain */
};

/* One for each node; the caller frees them. */
struct doubt *doubts_about(const struct graph *graph, size_t node);
/* The covariance of the pose of `node` if `other` were fixed, in the map's directions. `doubts` are
 * those about `node`. */
struct matrix doubt_in_full(const struct graph *graph, const struct doubt *doubts, size_t node,
                            size_t other);
