/* A simulated person, who walks between random goals or follows the robot. People steer round
 * walls and obstacles, give way to the robot, and never walk into it. */
#pragma once
#include "tools/sim/obstacle.h"

/* A person fits into a disc of this radius. */
#define PERSON_RADIUS_M 0.2
enum { PERSON_PARTS = 2 };

struct world;

struct person {
    double x, y;            /* the current position */
    double speed_mps;       /* while walking */
    double follow_m;        /* the distance at which they follow the robot; 0 to walk about */
    double from_s, until_s; /* they are there only between these times */
    bool legs;              /* the lidar sees two legs, and not one disc */

    struct obstacle parts[PERSON_PARTS]; /* the discs that the robot can see and touch */
    struct point goal;
    double rest_until_s, goal_until_s; /* they set off for the goal, and give up on it */
    double heading_rad, walked_m;
};

/* Returns a person with the default keys. The position is NaN. */
struct person person_default(void);
/* Moves one of the world's people for a step of `step_s` that ends at `time_s`. */
void person_advance(struct person *person, struct world *world, double time_s, double step_s,
                    struct point robot, double robot_radius_m);
