/* Finds where facets fit a surface when the guess may be metres off. Every pair of facets that
 * face the same way votes for the poses that would bring them together. */
#pragma once
#include "mapper_d/frontend/icp.h"

struct window {
    struct pose centre;
    double reach_m, reach_rad;
};

struct finding {
    struct fit fit;
    double rivalry; /* the votes for the best other place, as a share of this one's */
};

struct finding search_window(const struct surface *surface, const struct facets *facets,
                             struct window window);
