/* Drives to one given place. If no known floor leads there, the robot drives to the frontier on the
 * shortest way under the free-space assumption (Koenig and Smirnov 1997), until it finds a way or
 * none can exist. */
#pragma once
#include "common/geometry/places.h"
#include "planner_d/mission.h"

/* Zero it for each new place. */
struct navigation {
    bool is_final;       /* the latest route ends at the place, and not on the way there */
    struct point end;    /* of that route; next to the place if the robot does not fit on it */
    int failed_attempts; /* routes to the place that ended elsewhere */
    int turns;           /* attempts to take the heading */
};

enum navigation_state { NAVIGATION_ACTIVE, NAVIGATION_ARRIVED, NAVIGATION_FAILED };

/* Fails, with the reason, if the place is in a zone or an obstacle. */
bool navigation_check(struct mission *mission, struct place place, struct error *reason);
/* Runs one planning cycle. `reason` is set for NAVIGATION_FAILED. */
enum navigation_state navigation_update(struct navigation *navigation, struct mission *mission,
                                        struct place place, struct error *reason);
