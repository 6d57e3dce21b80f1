/* A costmap of 8 x 8 m at 5 cm, painted by hand or at random. */
#pragma once
#include "common/map/costmap.h"
#include "common/util/random.h"

enum { GROUND_EDGE = 160, GROUND_FREE = -60, GROUND_UNKNOWN = 0, GROUND_WALL = 100 };

struct ground {
    int8_t cells[GROUND_EDGE][GROUND_EDGE];
};

/* An empty, walled room. */
void ground_init(struct ground *ground);
/* The rectangle is in metres. */
void ground_paint(struct ground *ground, double x0, double y0, double x1, double y1,
                  int8_t log_odds);
/* A room with walls and unknown patches scattered about. */
void ground_scatter(struct ground *ground, struct random *random);
/* Release with costmap_free. */
void ground_to_costmap(const struct ground *ground, const struct settings *settings,
                       struct costmap *costmap);
struct pose ground_passable_pose(const struct costmap *costmap, struct random *random);
