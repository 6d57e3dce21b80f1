/* What a scan's ranges mean, besides a distance. */
#pragma once

#define RANGE_NO_READING 0.0F /* nothing came back: too far, too near or too dark */
#define RANGE_FAULTY (-1.0F)  /* the beam says nothing at all */

/* With less than this field of view, the robot has to turn to look. */
#define ALL_ROUND_FOV_DEG 300
