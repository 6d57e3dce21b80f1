/* Lets a restarted mapper_d go on with the pose graph of the process before it. That is a saved
 * map in which the robot's pose is known, so the sessions are joined with no search. */
#pragma once
#include "mapper_d/storage/saved_map.h"

/* Call this after the first scan. `active` holds that scan, and the grid and the contacts as they
 * were last published. It becomes the joined map, and `saved` is left empty. */
void restart_join_saved(struct slam_state *active, struct saved_map *saved,
                        const struct publisher *out);
