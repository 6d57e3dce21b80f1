/* The floor that is left when some of a world's obstacles are drawn into its plan. A set of
 * obstacles is a mask with one bit for each. */
#pragma once
#include "tools/sim/world.h"

/* Returns the set of the obstacles that pass the test. */
uint64_t obstacles_where(const struct world *world, bool (*test)(const struct obstacle *));
/* Fills `floor` with the world's plan, in which the given obstacles are solid too. Its cells are at
 * most 5 cm wide if there are any. The caller frees floor->is_free. */
void true_floor_build(const struct world *world, uint64_t obstacles, struct floor_plan *floor);
/* Returns the area of the free cells. */
double true_floor_area_m2(const struct floor_plan *floor);
/* Makes every cell solid that is not connected with `start`, in the map frame. */
void true_floor_keep_connected(struct floor_plan *floor, struct point start);
