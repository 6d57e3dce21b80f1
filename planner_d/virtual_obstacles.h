/* Obstacles that are not in the map: the zones' edges, and spots where the robot got no further. */
#pragma once
#include "common/geometry/zones.h"
#include "common/map/costmap.h"

struct spot {
    struct point place;
    bool lasting; /* the wheels spun there, so it is not just someone passing by */
};

/* Zeroed, it is empty; release it with free(fences.spots.at). */
struct fences {
    char boundary[SETTING_POLYGONS_SIZE], keep_out[SETTING_POLYGONS_SIZE];
    struct zones zones;
    unsigned broken;
    struct LIST_OF(struct spot) spots;
    struct box built_for;
    bool changed;
};

bool fences_set_zones(struct fences *fences, const char *boundary, const char *keep_out,
                      struct error *error);
/* The base could not pass `obstacle` on its way through `ahead`. */
void fences_add_block(struct fences *fences, struct point obstacle, struct point ahead);
/* The wheels spun against something there. */
void fences_add_lasting(struct fences *fences, struct point obstacle, struct point robot);
/* Forgets the spots that may have cleared since. False if there were none. */
bool fences_lift_blocks(struct fences *fences);
/* Brings the costmap up to date. */
void fences_apply(struct fences *fences, struct costmap *costmap, struct point robot);
