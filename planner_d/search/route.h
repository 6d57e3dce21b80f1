/* Plans a collision-free route to a goal. Poses are in the map frame, and the caller frees
 * route->at. */
#pragma once
#include "planner_d/context.h"

/* Replaces `route` with the shortest route from the robot to `goal`. The context's Dijkstra search
 * must have been started at the robot. Returns false only if the goal is unreachable. */
bool route_plan(struct context *context, struct pose goal, struct poses *route);
/* As route_plan, but by a plain RRT, as in the paper. The shortest route is used only if the RRT
 * finds none. */
bool route_plan_by_rrt(struct context *context, struct pose goal, struct poses *route);
/* Extends a non-empty route to `goal`. This restarts the context's Dijkstra search
 * at the end of the route. Returns false if the goal is unreachable. */
bool route_extend(struct context *context, struct pose goal, struct poses *route);
