/* Continues the walls of the map into the unknown. Where a frontier ends at a straight wall, that
 * wall probably goes on. Points are in the map frame. */
#pragma once
#include "common/map/costmap.h"

/* Appends the unknown cells on the continuations of the walls at which the frontier ends. */
void wall_continuation_find(const struct costmap *costmap, const struct cells *frontier,
                            struct cells *walls);
