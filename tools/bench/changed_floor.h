/* Makes the two sides of a localisation trial from one floor plan: the map, and the floor as it is
 * later, with shut doors or new furniture. */
#pragma once
#include "common/map/map.h"
#include "tools/sim/world.h"

/* Returns what a complete run from `start` would ideally map: the floor that is connected with it,
 * and the surface of the walls around that. Release it with map_free. */
struct map changed_floor_map(const struct world *world, struct point start);
/* Finds the doorways, which are gaps of 0.6 to 1.3 m in a wall along either axis, and shuts a
 * random `fraction` of them. Returns how many it shut. */
size_t changed_floor_shut_doors(struct floor_plan *plan, double fraction, struct random *random);
/* Puts one box with sides of 0.4 to 1.2 m at a random free place for each `floor_m2`. */
void changed_floor_add_furniture(struct floor_plan *plan, double floor_m2, struct random *random);
/* Draws a pose in the largest part of the floor in which the robot can drive, and within `map`'s
 * free space. Returns false if there is no room. */
bool changed_floor_random_start(const struct world *world, const struct map *map,
                                struct random *random, struct pose *start);
