/* The exploring phase of the mission: asks the strategy for goals until none is left. */
#pragma once
#include "planner_d/mission.h"

/* Runs one planning cycle. It ends the phase when nothing more can be reached. */
void exploration_update(struct mission *mission);
/* On the way home, takes up exploring again if a frontier has come into reach, as when a door has
 * opened. It searches the whole map if `everywhere` is set, and otherwise near the robot. Returns
 * true if the phase has changed. It restarts the context's Dijkstra search. */
bool exploration_resume(struct mission *mission, bool everywhere);
/* Starts the look around that a lidar with a narrow field of view needs before the first plan. */
void exploration_start_initial_spin(struct mission *mission);
