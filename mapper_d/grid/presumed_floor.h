/* Floor that only beams with no return have crossed. Such a beam may have ended on a dark wall, so
 * this floor is shown only while no wall is known between it and the place that it was seen from.
 */
#pragma once
#include "mapper_d/grid/scan_inserter.h"

/* Records that a beam with no return, from the cell `lidar`, crossed a cell that is not occupied.
 * Call it before changing the cell's log-odds. */
void presumed_floor_add(struct grid_cells *grid, struct cell c, struct cell_history *history,
                        struct cell lidar);
/* Finds the surfaces that close a passage of presumed floor all at once, such as a person in a
 * doorway, and exempts them from hiding the floor behind. A dark wall comes into view bit by bit.
 * Call it before the scan's changes are applied, and only if the lidar has hardly moved since the
 * last scan. */
void presumed_floor_mark_arrivals(struct grid_cells *grid, const struct scan_inserter *inserter,
                                  const struct deskewed_scan *scan);
/* Makes the presumed floor unknown behind the walls in `grid->toggled` that are new, and restores
 * it behind those that have gone. Empties that list. */
void presumed_floor_revise(struct grid_cells *grid);
/* Records that the obstacle in this cell came after the floor behind it was seen. */
void presumed_floor_add_arrival(struct grid_cells *grid, struct cell c);
/* Brings back all hidden floor that no wall hides any more. */
void presumed_floor_restore(struct grid_cells *grid);
