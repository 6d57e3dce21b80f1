/* Occlusion with a gradient. A cell's lines of sight are cast once; round the view that comes
 * nearest to seeing it they form a wedge, whose two sides the filter then falls away from. */
#pragma once
#include "common/map/visibility.h"
#include "optimizer_d/information_gain.h"

struct sights LIST_OF(struct visibility);

/* Sets the cell's shadows and hidden views, which hold while the views stay near these places. */
void shadows_fit(struct boundary_cell *cell, const struct visibility *sight, struct filter filter,
                 const struct pose *views, size_t count);
