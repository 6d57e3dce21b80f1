/* The last guard against driving for ever: a distance within which something must have come of it.
 */
#pragma once
#include "planner_d/context.h"

/* Zeroed, it is ready. */
struct headway {
    double known_m2;  /* at the last news */
    double longest_m; /* of the routes since the start */
    double driven_m;
    struct point was_at;
};

void headway_restart(struct headway *headway);
/* Allows for a route that the robot is about to drive. */
void headway_expect(struct headway *headway, const struct poses *route);
/* Counts the metres afresh if the map has changed. */
void headway_note_news(struct headway *headway, const struct situation *situation);
/* Call it for each pose. True once the robot has driven several times as far as any route asked. */
bool headway_overdue(struct headway *headway, const struct situation *situation);
