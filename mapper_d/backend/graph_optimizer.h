/* Moves the nodes of a pose graph to where its edges agree best: sparse least squares. */
#pragma once
#include "mapper_d/backend/pose_graph.h"

#define TRUST_NONE SIZE_MAX

/* One Gauss-Newton step for the nodes from `first_free` on; if that is 1, also for the calibration.
 * A fallible edge that disagrees with the rest loses its weight, unless it is `first_trusted` or
 * later. Returns the longest move, in metres. */
double graph_relax(struct graph *graph, size_t first_free, size_t first_trusted);
