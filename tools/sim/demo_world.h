/* The world that `gradex sim` uses when no map is given: a furnished apartment of 11 x 8 m. */
#pragma once
#include "tools/lib/mapfile/floor_plan.h"

/* Fills `plan` with the apartment, in cells of 5 cm. The caller frees `plan->is_free`. */
void demo_world_build(struct floor_plan *plan);
