/* Pose graph optimization by Gauss-Newton with a sparse Cholesky factorization and a Cauchy robust
 * loss. The odometry calibration is estimated together with the poses. See Grisetti et al., "A
 * Tutorial on Graph-Based SLAM", 2010. */
#pragma once
#include "mapper_d/backend/pose_graph.h"

/* As `first_trusted`: the robust loss applies to every robust edge. */
#define TRUST_NONE SIZE_MAX

/* Makes one Gauss-Newton step for the nodes from `first_free` on, which must be at least 1. If it
 * is 1, the calibration is updated too. Edges from the index `first_trusted` on keep their full
 * weight even if they are robust. Returns the largest move of a node, in metres. If the system
 * cannot be solved, nothing changes and the result is 0. */
double pose_graph_optimize(struct pose_graph *graph, size_t first_free, size_t first_trusted);
/* Writes the marginal standard deviation of the position of each of `count` nodes, relative to the
 * first node, which must not be among them. It is the root of the summed variances of x and y, and
 * includes the uncertainty of the calibration. It is 0 if the system cannot be solved. */
void pose_graph_position_sigmas(const struct pose_graph *graph, const size_t *nodes, size_t count,
                                double *sigmas_m);
