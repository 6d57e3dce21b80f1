/* Scans reduced to one reading a degree, and a test of whether a near object in them stands still
 * in the world. It goes by scan matching, because odometry and the mounting may be wrong. */
#pragma once
#include "common/geometry/bearing_mask.h"
#include "common/geometry/geometry.h"

enum { MAX_VIEW_PAIRS = 32 };

struct view {
    float ranges_m[MASK_DEGREES]; /* the nearest reading in each degree; 0 if there is none */
};

struct view_pair {
    struct view earlier, later;
    struct pose motion; /* of the lidar, after view_pairs_match */
};

/* An even sample of a log's pairs of consecutive views. Starts zeroed. */
struct view_pairs {
    struct view_pair at[MAX_VIEW_PAIRS];
    size_t count;
    int64_t offered;
    int halvings;
};

void view_pairs_add(struct view_pairs *pairs, const struct view *earlier, const struct view *later);
/* Finds the motion of each pair from the readings outside `suspects`. */
void view_pairs_match(struct view_pairs *pairs, const struct bearing_mask *suspects);
/* Whether the readings in `arc`, up to `range_m`, move as the surroundings do and not with the
 * lidar. It is false if the views cannot tell. */
bool view_pairs_show_still(const struct view_pairs *pairs, const struct bearing_mask *arc,
                           double range_m);
