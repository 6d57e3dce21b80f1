/* Correlative scan matching: searches a whole window of poses, for when the initial guess may be
 * metres off (compare Olson, "Real-Time Correlative Scan Matching", ICRA 2009). The scores are
 * computed by Hough voting: each pair of surfels with similar normals votes for the poses that
 * would bring the two together. ICP then refines the best pose. */
#pragma once
#include "mapper_d/frontend/icp.h"

struct search_window {
    struct pose centre;          /* in the frame of the target */
    double radius_m, radius_rad; /* the search extends this far to each side */
};

struct correlative_match {
    struct icp_result fit;
    /* The score of the best clearly different pose, divided by the best score. Near 1, the match is
     * ambiguous. */
    double second_best_ratio;
};

/* Finds the pose within the window at which `surfels` fit `target` best. */
struct correlative_match correlative_scan_match(const struct surfel_map *target,
                                                const struct surfels *surfels,
                                                struct search_window window);
