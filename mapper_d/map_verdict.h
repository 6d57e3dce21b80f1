/* Judges the map from what the mapper knows, and warns if it should not be trusted. */
#pragma once
#include "mapper_d/slam_state.h"

/* Call this after each finished submap, until it returns true. It tells the user at once if the
 * robot's position has become very uncertain. A loop closure may still repair that, so this notice
 * is not one of the run's warnings. */
bool map_verdict_notify_early(const struct slam_state *state, int64_t stamp_ns,
                              const struct publisher *out);
/* Publishes `fit`, and `map_uncertain` and `map_inconsistent` where they apply. It reports errors
 * of the lidar that were calibrated. The graph must be optimized, and the grid drawn from it. */
void map_verdict_publish(const struct slam_state *state, int64_t stamp_ns,
                         const struct publisher *out);
