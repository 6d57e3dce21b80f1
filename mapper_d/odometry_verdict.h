/* Compares the finished pose graph with odometry. This finds faults that leave the map sharp, and
 * the covariances small: a wrong scale, a lidar that is not where it is said to be, and scan
 * matching that followed a moving object. */
#pragma once
#include "common/map/map.h"
#include "mapper_d/backend/pose_graph.h"

/* Publishes `map_uncertain` for the first of those that applies. `map` is drawn from `graph`. */
void odometry_verdict_publish(const struct pose_graph *graph, const struct map *map,
                              int64_t stamp_ns, const struct publisher *out);
