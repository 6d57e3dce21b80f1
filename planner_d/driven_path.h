/* The path that the robot has driven. It keeps that path passable in the costmap. It also tells how
 * a loop closure has moved each part of the map, so that what the planner remembers about a place
 * can move with it. Everything is in the map frame. */
#pragma once
#include "common/map/costmap.h"

struct driven_pose {
    int64_t stamp_ns;
    struct pose pose;      /* in the current map */
    struct pose corrected; /* in the map that is about to replace it */
};

/* Zeroed, it is empty; release it with free(path.at). */
struct driven_path LIST_OF(struct driven_pose);

/* Appends the pose if the robot has moved far enough. Returns true if so. */
bool driven_path_add(struct driven_path *path, int64_t stamp_ns, struct pose pose);
/* Marks the path from pose `first` on as driven in the costmap. It leaves out the parts near
 * `contacts`, the robot's positions when it touched something. If `first` is 0, the earlier marks
 * are removed. */
void driven_path_mark(const struct driven_path *path, size_t first, const struct points *contacts,
                      struct costmap *costmap);

/* Whether the robot has been close enough to `p`, with no wall between, for the map to show the
 * true width of a gap there. From further away, range noise makes the walls thicker. */
bool driven_path_has_close_view(const struct driven_path *path, const struct map *map,
                                struct point p);

/* Appends to `route` up to `length_m` of the path, backwards from its pose `from`. Loops are left
 * out, and with them each approach to a contact and the way back from it. */
void driven_path_retrace(const struct driven_path *path, size_t from, double length_m,
                         struct poses *route);

/* Notes the mapper's corrections. They take effect with driven_path_apply_corrections. */
void driven_path_on_trajectory(struct driven_path *path, const struct trajectory_message *message);
/* Moves each point as the corrections move the nearest pose of the path. */
void driven_path_correct_points(const struct driven_path *path, struct points *points);
/* Moves the cells of a layer of bytes in the same way. Frees the layer, and returns a new one. */
uint8_t *driven_path_correct_layer(const struct driven_path *path, uint8_t *layer, struct box box,
                                   double resolution_m);
/* Replaces each pose with its corrected value. */
void driven_path_apply_corrections(struct driven_path *path);
