/* Floor that only beams with no return have crossed. Such a beam may have ended on a dark wall, so
 * this floor is shown only while no wall is known between it and the place that it was seen from.
 */
#pragma once
#include "mapper_d/grid/grid_cells.h"

/* Records that a beam with no return, from the cell `lidar`, crossed a cell that is not occupied.
 * Call it before changing the cell's log-odds. */
void presumed_floor_add(struct grid_cells *grid, struct cell c, struct cell_history *history,
                        struct cell lidar);
/* Makes the presumed floor unknown behind the walls in `grid->toggled` that are new, and restores
 * it behind those that have gone. Empties that list. */
void presumed_floor_revise(struct grid_cells *grid);
