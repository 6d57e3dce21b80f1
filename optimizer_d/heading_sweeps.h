/* Adds in-place rotations to a path, so that a sensor with a narrow field of view sees what a
 * sensor of 360 degrees would see. The rotations come from a rule, not from the gradient, and are
 * not part of the paper. */
#pragma once
#include "optimizer_d/occlusion.h"

/* Sets the heading of each inner view-point to the direction of travel, and inserts view-points
 * that differ only in heading. `visibilities` has one entry for each cell of `boundary`, whose
 * weights are metres of frontier. Frees and replaces path->at; the caller frees the new array. */
void heading_sweeps_add(struct poses *path, const struct boundary_cells *boundary,
                        const struct visibilities *visibilities, double fov_rad);
