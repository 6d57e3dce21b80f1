/* The world that `gradex sim` uses when it is given none: a furnished flat of 11 x 8 m. */
#pragma once
#include "tools/lib/mapfile/floor_plan.h"

void flat_build(struct floor_plan *plan);
