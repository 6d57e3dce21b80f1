/* The boundary cells near a path, gathered into a compact list. */
#pragma once
#include "optimizer_d/occlusion.h"

/* Replaces `boundary` with the paper's: all boundariness, in units of its cells of 0.3 m. */
void targets_of_paper(const struct costmap *costmap, const struct poses *path, double reach_m,
                      struct boundary *boundary);
/* Replaces it with points just behind the frontier, weighed by the metres of it that they stand
 * for. This leaves out the boundariness that floor beside a wall keeps for ever. */
void targets_behind_frontier(const struct costmap *costmap, const struct poses *path,
                             double reach_m, struct boundary *boundary);
