/* Gradient-based path optimisation (Deng et al., arXiv:2011.05323). It places view-points along the
 * planner's route and moves them to lower the objective, while the path stays collision-free. */
#pragma once
#include "optimizer_d/objective.h"

/* The objective before and after optimisation. Both are zero if the route is too short to have an
 * inner view-point. */
struct optimize_result {
    struct objective_value route, path;
};

/* Replaces the contents of `path` with the optimised route, in the map frame. If no better path is
 * collision-free, the result follows the route. `route` must not be empty. `seed` selects the
 * random samples of Algorithm 1. The caller frees path->at. */
struct optimize_result optimize_path(const struct settings *settings, const struct costmap *costmap,
                                     int64_t seed, const struct poses *route, struct poses *path);
