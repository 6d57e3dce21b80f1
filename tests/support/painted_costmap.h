/* Builds costmaps for tests: a room of 8 x 8 m with 5 cm cells, painted with rectangles. Its lower
 * left corner is the origin of the map frame. */
#pragma once
#include "common/map/costmap.h"
#include "common/util/random.h"

/* The side of the room in cells, and the log-odds of the three kinds of cell. */
enum { GROUND_EDGE = 160, GROUND_FREE = -60, GROUND_UNKNOWN = 0, GROUND_WALL = 100 };

struct ground {
    int8_t cells[GROUND_EDGE][GROUND_EDGE];
};

/* Paints an empty room with a wall on each side. */
void ground_init(struct ground *ground);
/* Sets the cells whose centres lie inside the rectangle, which is given in metres. */
void ground_paint(struct ground *ground, double x0, double y0, double x1, double y1,
                  int8_t log_odds);
/* Paints a room with random walls and unknown areas. */
void ground_scatter(struct ground *ground, struct random *random);
/* Initialises `costmap` from the painted cells, with inflation and boundariness. Release it with
 * costmap_free. */
void ground_to_costmap(const struct ground *ground, const struct settings *settings,
                       struct costmap *costmap);
/* Returns a random pose on a passable cell. The costmap must have such a cell. */
struct pose ground_passable_pose(const struct costmap *costmap, struct random *random);
