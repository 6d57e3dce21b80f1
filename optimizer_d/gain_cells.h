/* Collects the cells near a path that count towards its information gain: the paper's set Lambda in
 * Algorithm 1. To keep the list short, map cells are merged into blocks of about 0.3 m. Positions
 * are in the map frame. */
#pragma once
#include "optimizer_d/occlusion.h"

/* Replaces the contents of `boundary` with the blocks within `radius_m` of a view-point. Their
 * weights are the boundariness (equation 8), scaled to the paper's cells of 0.3 m. The caller frees
 * boundary->at. */
void gain_cells_from_boundariness(const struct costmap *costmap, const struct poses *path,
                                  double radius_m, struct boundary_cells *boundary);
/* Replaces the contents of `boundary` with one point of the predicted floor for each block of
 * frontier within `radius_m` of a view-point. Their weights are not set. The caller frees
 * boundary->at. */
void gain_cells_from_prediction(const struct costmap *costmap, const struct poses *path,
                                double radius_m, struct boundary_cells *boundary);
