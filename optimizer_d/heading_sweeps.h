/* Chooses the headings along a path for a sensor with a narrow field of view. A differential drive
 * faces where it drives, so it must stop and rotate to look aside.
 *
 * Each view-point has a sweep: the probability of stopping there, and the angles to the left and to
 * the right. Gradient descent minimises the expected time of the sweeps minus their expected gain.
 * That is linear in each probability, so the descent drives them to 0 or 1. */
#pragma once
#include "optimizer_d/occlusion.h"

/* Inserts rotations into a path of at most MAX_VIEWS view-points, in the map frame. `visibilities`
 * has the rays from each cell of `boundary`. */
void heading_sweeps_add(struct poses *path, const struct boundary_cells *boundary,
                        const struct visibilities *visibilities, const struct settings *settings);
