/* Obstacles that are not in the map: the edges of the mission boundary and of the keep-out zones,
 * the assumed extents of what the robot has touched, and marks where the base was blocked or stuck.
 * Points are in the map frame. */
#pragma once
#include "common/geometry/zones.h"
#include "planner_d/contact_guesses.h"
#include "planner_d/context.h"

/* Zeroed, it is empty; release it with virtual_obstacles_free. */
struct virtual_obstacles {
    char boundary[SETTING_POLYGONS_SIZE], keep_out[SETTING_POLYGONS_SIZE]; /* the zones as text */
    struct zones zones;
    struct contact_guesses contacts;
    bool has_new_contact;        /* the mapper has reported one since the base was last stuck */
    struct points blocked_marks; /* temporary, since a person may have been in the way */
    struct points stuck_marks;   /* contacts that the mapper has not reported */
    /* The rest is as of the last virtual_obstacles_apply. */
    struct points zone_edges, guesses;
    unsigned violated_zones; /* a bit for each zone that the robot violated */
    struct box map_box;
    bool changed; /* set it after changing `contacts` or the marks */
};

/* Frees the lists, but not the struct. */
void virtual_obstacles_free(struct virtual_obstacles *obstacles);
/* Replaces the zones with polygons written as in the settings mission.boundary and
 * mission.keep_out. Returns false and fills `error` if they are invalid. */
bool virtual_obstacles_set_zones(struct virtual_obstacles *obstacles, const char *boundary,
                                 const char *keep_out, struct error *error);
/* Adds a temporary mark: the base could not pass `obstacle` while it was driving towards
 * `ahead`. */
void virtual_obstacles_mark_blocked(struct virtual_obstacles *obstacles, struct point obstacle,
                                    struct point ahead);
/* Marks where the robot pushed against something, unless the mapper has drawn that contact. A
 * swapped mapper may not. */
void virtual_obstacles_mark_stuck(struct virtual_obstacles *obstacles, struct point obstacle,
                                  struct point robot);
/* Removes the temporary marks, whose cause may have gone. Returns false if there were none. */
bool virtual_obstacles_clear_temporary(struct virtual_obstacles *obstacles);
/* Updates the costmap's virtual obstacles if anything has changed since the last call. */
void virtual_obstacles_apply(struct virtual_obstacles *obstacles, struct costmap *costmap,
                             struct point robot);
