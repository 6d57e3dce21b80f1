/* What the planner tries when no route leads to a frontier or home: it accepts tighter gaps,
 * forgets obstacles that it only assumed, and waits at passages that were open before. Each of
 * these can be done only a limited number of times, so the mission always ends. */
#pragma once
#include "planner_d/mission.h"

/* Relaxes one constraint for the whole map. Returns false if none is left. */
bool unblock_relax(struct mission *mission);
/* Once the robot has got through to new floor, it is cautious about its contacts again. */
void unblock_restore_caution(struct mission *mission);
/* Acts on the barrier at one crossing: shrinks a guess, or waits there. Returns false if nothing
 * can be done about it. The context's Dijkstra search must have reached the crossing. */
bool unblock_crossing(struct mission *mission, enum barrier barrier,
                      const struct crossing *crossing);
/* Drives to the crossing and waits for a moment. Now and then it tries to drive through. Returns
 * false once the robot has waited there for mission.wait_s in all, or for less if it has already
 * waited at other passages while exploring. */
bool unblock_wait(struct mission *mission, enum barrier barrier, const struct crossing *crossing);
/* As reachability_compute, but its paths avoid the passages that the robot has given up while
 * exploring. A room whose nearest entrance stays shut may have a second one. */
struct reachability unblock_reachability(struct mission *mission);
/* Whether the robot has waited at that crossing while exploring, until its time was up. */
bool unblock_has_timed_out(const struct mission *mission, const struct crossing *crossing);
