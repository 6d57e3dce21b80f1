/* A differentiable model of occlusion, which the paper's filter does not have. Rays are cast once
 * from each boundary cell. The unblocked rays near the best view form a wedge from which the cell
 * is visible, and the filter falls linearly outside the two sides of that wedge. */
#pragma once
#include "common/map/visibility.h"
#include "optimizer_d/information_gain.h"

struct visibilities LIST_OF(struct visibility);

/* Sets the cell's shadow_normals and occluded_views for at most MAX_VIEWS views, in the map frame.
 * `visibility` holds the rays cast from the cell. The result is valid only while the views stay
 * near these positions. */
void occlusion_fit(struct boundary_cell *cell, const struct visibility *visibility,
                   struct fuzzy_filter filter, const struct pose *views, size_t count);
