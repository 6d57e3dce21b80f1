/* Cleans the outline of the final map. It takes out what single readings have drawn, and closes
 * the pinholes in walls, through which a planner would reach the unknown space behind them. Floor
 * that no beam ever ended on is never made an obstacle, so doors and narrow gaps stay open. */
#pragma once
#include "mapper_d/grid/grid_cells.h"

/* Makes unknown the thin rays of floor, and the obstacles that rest on a stray reading. */
void outline_remove_strays(struct grid_cells *grid);
/* Closes the holes in walls. No hole longer than `max_hole_m` is closed. */
void outline_close_pinholes(struct grid_cells *grid, double max_hole_m);
