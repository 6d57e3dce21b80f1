/* Keyframes are too few to show what takes many scans to establish: thin legs, glass, dark walls,
 * objects that came and stayed, and places that people and doors have left. A rebuilt grid takes
 * these findings over from the grid that it replaces. */
#pragma once
#include "mapper_d/grid/keyframes.h"
#include "mapper_d/grid/mirrors.h"
#include "mapper_d/grid/occupancy_grid.h"

/* Copies those findings from `old` into `rebuilt`. Each moves as the keyframe does that is nearest
 * to where it was last seen from. The keyframes' `drawn` poses must still be those of `old`, and
 * `drawn_poses` are the node poses of `rebuilt`. What was seen in one of `mirrors` is left behind.
 */
void carry_over_findings(struct occupancy *rebuilt, struct occupancy *old,
                         const struct keyframes *keyframes, const struct poses *drawn_poses,
                         const struct mirrors *mirrors);
/* A saved grid has no histories. This marks as findings the places where `loaded` differs from
 * `drawn`, which is what its keyframes give, so that they outlast a rebuild. */
void carry_over_recover_findings(struct occupancy *loaded, const struct map *drawn,
                                 const struct keyframes *keyframes);
