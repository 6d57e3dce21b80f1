/* The returning phase of the mission: drives back to the start, and waits if that is blocked. */
#pragma once
#include "planner_d/mission.h"

/* Runs one planning cycle. It ends the phase at home, when it gives up, or when exploration is
 * taken up again. */
void return_home_update(struct mission *mission);
/* Pauses the mission and names the zone if a zone cuts the robot off from home. It does so once for
 * each set of zones and each phase. Returns true if it has paused. */
bool return_home_check_zones(struct mission *mission);
