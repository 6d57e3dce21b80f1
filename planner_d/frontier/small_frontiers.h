/* A frontier of a few cells may be a doorway, or a flaw in a wall that was drawn again after a
 * loop. Only those that the robot has come upon itself are worth a trip across the building. */
#pragma once
#include "planner_d/frontier/segments.h"

/* Removes the other ones from `patches`. */
void chinks_sift(struct situation *situation, struct patches *patches);
