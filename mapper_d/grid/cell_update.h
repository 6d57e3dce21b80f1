/* Applies the evidence of one scan to the cells. It is the Bayes update of the log-odds, except
 * that a miss counts against an obstacle only as far as that beam could have seen it. */
#pragma once
#include "mapper_d/grid/moving_objects.h"

/* Applies and clears the changes that `inserter` holds. They have the weight of `weight` scans, and
 * were seen from `lidar`. */
void cell_update_apply(struct grid_cells *grid, struct scan_inserter *inserter,
                       struct moving_objects *moving, struct point lidar, int weight);
