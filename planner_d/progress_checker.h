/* Detects that the robot has driven too far without mapping new area or reaching its goal. This is
 * the last safeguard against driving for ever. It measures distance instead of time, so that
 * waiting for a sensor or for another stage does not count against the robot. */
#pragma once
#include "planner_d/context.h"

/* Zeroed, it is ready. */
struct progress_checker {
    double known_m2; /* the largest mapped area so far; floor that comes and goes is no progress */
    double longest_route_m; /* since the last reset */
    double driven_m;        /* since the last reset or increase of the mapped area */
    struct point last_position;
};

/* Forgets the routes and the distance driven. */
void progress_checker_reset(struct progress_checker *checker);
/* Raises the allowed distance to suit a route that the robot is about to drive. */
void progress_checker_add_route(struct progress_checker *checker, const struct poses *route);
/* Sets the distance driven to zero if the mapped area is larger than ever. */
void progress_checker_note_map(struct progress_checker *checker, const struct context *context);
/* Call it for each pose. Returns true once the robot has driven several times the length of its
 * longest route. */
bool progress_checker_is_stalled(struct progress_checker *checker, const struct context *context);
