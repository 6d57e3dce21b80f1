/* Where the nodes lie in a drawn map. The graph shifts a little with every leg, while a map stays
 * as it was drawn; the robot's pose has to fit the map. */
#pragma once
#include "mapper_d/slam.h"

/* Takes the graph's poses as they are. */
void layout_copy(struct poses *layout, const struct graph *graph);
/* Places the graph's last node, in place of a dropped one if need be. */
void layout_extend(struct poses *layout, const struct graph *graph);
struct pose layout_pose(const struct poses *layout, struct anchored anchor);

/* How far apart a wall would be drawn by the latest nodes and by those that they are tied to. */
double layout_tear_m(const struct poses *layout, const struct graph *graph);
/* The farthest that any wall is drawn from where the graph has it. */
double layout_drift_m(const struct poses *layout, const struct graph *graph);
