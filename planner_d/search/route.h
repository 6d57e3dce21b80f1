/* A route to a goal: RRT with shortcutting, and the grid search where RRT fails or strays. */
#pragma once
#include "planner_d/context.h"

/* Replaces `route`. False only if there is no way, by the situation's wavefront. */
bool route_plan(struct situation *situation, struct pose goal, struct poses *route);
/* The same by the grid search alone. */
bool route_shortest(struct situation *situation, struct pose goal, struct poses *route);
/* Appends a leg by the grid search, for which it restarts the wavefront at the end of the route. */
bool route_extend(struct situation *situation, struct pose goal, struct poses *route);
