/* Takes the robot out of a keep-out zone, or back inside the boundary, after a pose correction or a
 * new zone has left it on the wrong side. base_d then allows only the shortest way out. */
#pragma once
#include "planner_d/mission.h"

/* Runs one planning cycle if the robot violates a zone or is still leaving one, and returns true
 * then. If it cannot get out, the mission is paused. */
bool zone_escape_update(struct mission *mission);
