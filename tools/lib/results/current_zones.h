/* Follows the boundary and the keep-out zones of a run, which the user may change while it lasts.
 */
#pragma once
#include "common/geometry/zones.h"
#include "common/messages/stage.h"

/* Starts zeroed, with no zones. Release with current_zones_free. */
struct current_zones {
    struct zones parsed;
    char boundary[SETTING_POLYGONS_SIZE], keep_out[SETTING_POLYGONS_SIZE];
    int64_t changes;    /* how often the zones have changed */
    char *planner_copy; /* the zones in the last `mission` message, or NULL */
};

/* Replaces the zones, unless they are invalid. The stages also reject invalid zones. */
void current_zones_set(struct current_zones *zones, const char *boundary, const char *keep_out);
/* Recovers from a missed `zones` message by using the planner's copy. */
void current_zones_on_mission(struct current_zones *zones, const struct mission_message *mission);
/* Frees what the struct holds, but not the struct itself. */
void current_zones_free(struct current_zones *zones);
