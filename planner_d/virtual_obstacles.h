/* Obstacles that are not in the map: the edges of the mission boundary and of the keep-out zones,
 * and marks where the base was blocked or stuck. Points are in the map frame. */
#pragma once
#include "common/geometry/zones.h"
#include "common/map/costmap.h"

struct obstacle_mark {
    struct point position;
    bool permanent; /* the wheels slipped there, so it was not just a person passing by */
};

/* Zeroed, it is empty; release it with free(obstacles.marks.at). */
struct virtual_obstacles {
    char boundary[SETTING_POLYGONS_SIZE], keep_out[SETTING_POLYGONS_SIZE]; /* the zones as text */
    struct zones zones;
    unsigned violated_zones; /* a bit for each zone that the robot violated at the last update */
    struct LIST_OF(struct obstacle_mark) marks;
    struct box map_box; /* at the last update */
    bool changed;       /* since the last update */
};

/* Replaces the zones with polygons written as in the settings mission.boundary and
 * mission.keep_out. Returns false and fills `error` if they are invalid. */
bool virtual_obstacles_set_zones(struct virtual_obstacles *obstacles, const char *boundary,
                                 const char *keep_out, struct error *error);
/* Adds a temporary mark: the base could not pass `obstacle` while it was driving towards
 * `ahead`. */
void virtual_obstacles_mark_blocked(struct virtual_obstacles *obstacles, struct point obstacle,
                                    struct point ahead);
/* Adds a permanent mark where the robot pushed against something and its wheels slipped, and a
 * temporary mark on each side of it. */
void virtual_obstacles_mark_stuck(struct virtual_obstacles *obstacles, struct point obstacle,
                                  struct point robot);
/* Removes the temporary marks, whose cause may have gone. Returns false if there were none. */
bool virtual_obstacles_clear_temporary(struct virtual_obstacles *obstacles);
/* Updates the costmap's virtual obstacles if anything has changed since the last call. */
void virtual_obstacles_apply(struct virtual_obstacles *obstacles, struct costmap *costmap,
                             struct point robot);
