/* Special values in the ranges of a `scan` message, and a threshold on the field of view. */
#pragma once

#define RANGE_NO_READING 0.0F /* no return: the surface is too far, too near or too dark */
#define RANGE_FAULTY (-1.0F)  /* the beam is faulty and carries no information */

/* With a narrower field of view than this, the robot has to turn to see its surroundings. */
#define OMNIDIRECTIONAL_FOV_DEG 300
