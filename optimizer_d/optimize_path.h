/* One optimisation: from a route to a path that is clear and no worse. */
#pragma once
#include "optimizer_d/objective.h"

struct refinement {
    struct evaluation route, path;
};

/* Replaces `path`. If nothing better is clear of obstacles, that is the route. The seed fixes the
 * samples of the paper's objective. */
struct refinement refine(const struct settings *settings, const struct costmap *costmap,
                         int64_t seed, const struct poses *route, struct poses *path);
