/* The reachable floor: what a disc of radius 0.20 m can sweep from the start. */
#pragma once
#include "tools/lib/mapfile/floor_plan.h"

/* A clear spot in the largest stretch of floor. False if the disc fits nowhere. */
bool reach_pick_start(const struct floor_plan *plan, struct point *start);
/* Makes `reachable` a plan with cells of at most 5 cm, of which only that floor is free. */
void reach_find(const struct floor_plan *plan, struct point start, struct floor_plan *reachable);
