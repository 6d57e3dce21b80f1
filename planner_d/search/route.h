/* Plans a collision-free route to a goal. Dijkstra's search on the grid runs first, and its path
 * guides the samples of an RRT. The RRT's path is used, unless the RRT fails or its path is clearly
 * longer after shortcutting. Poses are in the map frame, and the caller frees route->at. */
#pragma once
#include "planner_d/context.h"

/* Replaces `route` with a route from the robot to `goal`. The context's Dijkstra search must have
 * been started at the robot. Returns false only if the goal is unreachable. */
bool route_plan(struct context *context, struct pose goal, struct poses *route);
/* As route_plan, but uses only the grid search. */
bool route_shortest(struct context *context, struct pose goal, struct poses *route);
/* Extends a non-empty route to `goal` by grid search. This restarts the context's Dijkstra search
 * at the end of the route. Returns false if the goal is unreachable. */
bool route_extend(struct context *context, struct pose goal, struct poses *route);
