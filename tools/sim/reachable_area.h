/* Finds the reachable floor: the area that a disc of radius 0.20 m can sweep from the start.
 * Coverage is measured against this area. It uses a flood fill over the Euclidean distance
 * transform (Felzenszwalb and Huttenlocher, "Distance Transforms of Sampled Functions", 2012). */
#pragma once
#include "tools/lib/mapfile/floor_plan.h"

/* Picks a start with good clearance in the largest connected area, in the map frame. Returns false
 * if the disc fits nowhere. */
bool reachable_area_pick_start(const struct floor_plan *plan, struct point *start);
/* Fills `reachable` with a plan in which only the floor reachable from `start` (map frame) is free.
 * Its cells are at most 5 cm wide. The caller frees `reachable->is_free`. */
void reachable_area_find(const struct floor_plan *plan, struct point start,
                         struct floor_plan *reachable);
