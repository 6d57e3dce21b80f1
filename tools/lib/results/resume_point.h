/* What a later run, or a restarted mapper_d, needs besides the grid in order to go on. */
#pragma once
#include "common/map/map.h"
#include "common/map/state_store.h"

/* Starts zeroed. Release with resume_point_free. */
struct resume_point {
    struct state_store graph; /* the records that mapper_d publishes */
    struct poses contacts;    /* the robot's pose at each, in the map frame */
    bool awaits_search;       /* a map was loaded, and the mapper has not reacted to it yet */
};

/* Starts from the records of a loaded map. They stay if mapper_d publishes none: it is frozen. */
void resume_point_start(struct resume_point *point, const struct state_store *loaded);
/* Takes every message of the run. `is_final_frame` is false while `map` is a temporary one. A lost
 * update is requested through `out`, unless that is NULL. */
void resume_point_update(struct resume_point *point, const struct message *message,
                         bool is_final_frame, const struct publisher *out);
/* Adds the graph to `store`. Unless `grid` is NULL, adds that and the contacts too. */
void resume_point_store(const struct resume_point *point, const struct map *grid,
                        struct state_store *store);
/* Frees what the struct holds, and leaves it zeroed. */
void resume_point_free(struct resume_point *point);
