/* Finds parts of the robot that block the lidar, such as the posts of an upper deck, and works out
 * the `lidar.mask` for them. A post gives either very near readings or none. Gaps without a reading
 * also come from dark or distant things, so they count only if they stay while the robot turns. */
#pragma once
#include "common/geometry/bearing_mask.h"
#include "common/messages/message.h"
#include "common/settings/settings.h"

/* Zero-initialise it. There is nothing to free. */
struct post_finder {
    /* For each degree of the lidar's frame, the scans in which its nearest beam ended on the robot,
     * and those in which it had no reading. */
    int near[MASK_DEGREES], blank[MASK_DEGREES];
    int scans, heading_scans; /* all that were added, and those of them at the latest heading */
    int headings;             /* clearly different ones, one after another */
    double yaw;               /* the latest of them */
};

/* Adds a scan of the full circle. `yaw` is the robot's heading by odometry. */
void post_finder_add_scan(struct post_finder *finder, const struct scan_message *scan, double yaw,
                          const struct settings *settings);

/* Returns NULL if no post was found outside `lidar.mask`. Otherwise returns a sentence with the
 * remedy, which the caller frees. */
char *post_finder_advice(const struct post_finder *finder, const struct settings *settings);
