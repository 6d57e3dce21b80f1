/* Detects that the robot has driven too far without mapping new area or reaching its goal. This is
 * the last safeguard against driving for ever. It measures distance instead of time, so that
 * waiting for a sensor or for another stage does not count against the robot. It also detects
 * oscillation: a goal that the robot loses and chooses again, over and over. */
#pragma once
#include "planner_d/context.h"

enum { MAX_LOST_GOALS = 32 };

/* A place where a goal has vanished, or where the route to it has closed. */
struct lost_goal {
    struct point position;
    double known_m2, time_s; /* the mapped area and the mission time at the first loss */
    int losses;
    double counted_s; /* the mission time of the last loss that was counted */
};

/* Zeroed, it is ready. */
struct progress_checker {
    double known_m2; /* the largest mapped area so far; floor that comes and goes is no progress */
    double longest_route_m; /* since the last reset */
    double driven_m;        /* since the last reset or increase of the mapped area */
    struct point last_position;
    struct lost_goal lost_goals[MAX_LOST_GOALS]; /* a ring buffer */
    size_t lost_goal_count;                      /* of all that were ever added */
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
/* Counts the loss of the goal with these frontier cells, of which there must be some. Returns true
 * once it has been lost too often while the map has hardly grown. */
bool progress_checker_note_lost_goal(struct progress_checker *checker,
                                     const struct context *context, const struct cells *targets);
