/* Finds gaps of about a door's width: two returns, between which every beam passes, scan after
 * scan. One scan cannot tell such a gap from a few lost readings. Everything is in the map frame.
 */
#pragma once
#include "mapper_d/frontend/deskewed_scan.h"

struct gap {
    struct point right, left; /* its ends, as the lidar sees them */
    int scans, beams;         /* how many have passed through it */
};
struct gaps LIST_OF(struct gap);

/* The middle of the gap. The heading points through it, away from the lidar. */
struct pose gap_middle(const struct gap *gap);

/* Follows the gaps in `tracked` into this scan and adds the new ones. Those that have become
 * certain are moved to `confirmed`. The caller owns both lists. */
void gap_tracker_update(struct gaps *tracked, const struct deskewed_scan *scan,
                        struct gaps *confirmed);
