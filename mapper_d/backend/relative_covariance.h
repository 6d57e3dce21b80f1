/* The uncertainty of one node's pose relative to each other node, by Dijkstra projection: errors
 * are added up along the most certain chain of edges (Bosse et al., "An Atlas Framework for
 * Scalable Mapping", ICRA 2003). It limits the search for loops, so that a room is not confused
 * with a similar room next to it. */
#pragma once
#include "mapper_d/backend/pose_graph.h"

/* Variances, summed along the most certain chain of edges. */
struct relative_variance {
    double position;      /* of x plus that of y, in m^2; infinite if there is no chain */
    double yaw;           /* in rad^2 */
    size_t last_edge;     /* the index of the edge by which the chain arrives */
    double slip_m;        /* the sum over the slip edges of the chain */
    double slip_axis_rad; /* the direction of the longest of them, in the map frame */
    double longest_slip_m;
};

/* Returns the variance of `node` relative to each node, by index. The caller frees the array. */
struct relative_variance *relative_variances(const struct pose_graph *graph, size_t node);
/* The full covariance of the pose of `node` if `other` is held fixed, along the axes of the map
 * frame. `variances` is the result of relative_variances for `node`. */
struct mat3 relative_covariance(const struct pose_graph *graph,
                                const struct relative_variance *variances, size_t node,
                                size_t other);
