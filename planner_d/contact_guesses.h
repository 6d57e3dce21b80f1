/* Guesses how far an obstacle that the robot has touched extends beyond what the map shows. The
 * first guess is cautious, so that the robot does not touch it again. A guess shrinks only when it
 * keeps the robot from a frontier or from home. Points are in the map frame. */
#pragma once
#include "common/map/costmap.h"

enum contact_extent {
    EXTENT_CAUTIOUS,
    EXTENT_DOOR_SEARCH, /* spaces the next attempts so that one of them finds any door */
    EXTENT_NONE,
};

struct contact_guess {
    struct point robot, touched;
    double normal_rad, base_radius_m, wall_length_m; /* as in the `contacts` message */
    enum contact_extent extent;
};
/* Zeroed, it is empty; release it with free(guesses.at). */
struct contact_guesses LIST_OF(struct contact_guess);

/* Takes the positions from a `contacts` message, and keeps the extents of earlier contacts. */
void contact_guesses_update(struct contact_guesses *guesses, const struct contacts_message *message,
                            double robot_radius_m);
/* Appends points along the assumed obstacles. None lies where the robot has driven. */
void contact_guesses_draw(const struct contact_guesses *guesses, const struct costmap *costmap,
                          struct points *points);
/* Makes every guess cautious again. Returns false if all were. */
bool contact_guesses_reset(struct contact_guesses *guesses);
/* Shrinks each guess that makes the point impassable. Returns false if none can shrink. */
bool contact_guesses_shrink_near(struct contact_guesses *guesses, const struct costmap *costmap,
                                 struct point p);
