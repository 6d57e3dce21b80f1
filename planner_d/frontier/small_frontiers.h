/* Filters frontiers that are only a few cells long. Such a frontier may be a doorway, or just a gap
 * in a wall that was redrawn after a loop closure. It is worth a long drive only if the robot has
 * been near it. */
#pragma once
#include "planner_d/frontier/segments.h"

/* Removes the small segments that the robot has never been near, and records the other small
 * segments in context->small_frontiers. */
void small_frontiers_filter(struct context *context, struct frontier_segments *segments);
/* Records the cells' positions as if the robot had been near them. */
void small_frontiers_admit(struct context *context, const struct cells *cells);
