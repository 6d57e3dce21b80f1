/* Obstacles that most beams pass: thin legs, and glass or dark surfaces that return only square on.
 * Once a cell is known to hold one, only a beam that would have returned from it can clear it. */
#pragma once
#include "mapper_d/grid/scan_inserter.h"
#include "mapper_d/grid/scan_segments.h"

/* Records the shapes that the scan's hits lie on, and draws the cells that prove to be thin
 * obstacles or glass. Call it after the rays are cast, and before their changes are applied. */
void faint_obstacles_detect(struct grid_cells *grid, const struct scan_inserter *inserter,
                            const struct deskewed_scan *scan, const struct scan_segments *segments);
/* Whether a cell's glass faces a lidar in the cell `lidar`, so that it has to return. */
bool faint_obstacles_glass_faces(const struct cell_history *history, struct cell c,
                                 struct cell lidar);
/* The `normal` of a cell's history, after a rotation of the cell. */
uint8_t faint_obstacles_turn_normal(uint8_t normal, double angle_rad);
