/* Builds costmaps for tests: a room of 8 x 8 m with 5 cm cells, painted with rectangles. Its lower
 * left corner is the origin of the map frame. */
#pragma once
#include "common/map/costmap.h"
#include "common/util/random.h"

/* The side of the room in cells, and the log-odds of the three kinds of cell. */
enum { PAINTED_SIDE_CELLS = 160, PAINTED_FREE = -60, PAINTED_UNKNOWN = 0, PAINTED_WALL = 100 };

struct painted_map {
    int8_t cells[PAINTED_SIDE_CELLS][PAINTED_SIDE_CELLS];
};

/* Paints an empty room with a wall on each side. */
void painted_map_init(struct painted_map *painted_map);
/* Sets the cells whose centres lie inside the rectangle, which is given in metres. */
void painted_map_fill(struct painted_map *painted_map, double x0, double y0, double x1, double y1,
                      int8_t log_odds);
/* Paints a room with random walls and unknown areas. */
void painted_map_randomize(struct painted_map *painted_map, struct random *random);
/* Initialises `costmap` from the painted cells, with inflation and boundariness. Release it with
 * costmap_free. */
void painted_map_to_costmap(const struct painted_map *painted_map, const struct settings *settings,
                            struct costmap *costmap);
/* Returns a random pose on a passable cell. The costmap must have such a cell. */
struct pose random_passable_pose(const struct costmap *costmap, struct random *random);
