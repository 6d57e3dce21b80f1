/* What the robot does while mapper_d does not know where it is. The mission stands still, and a
 * second one explores the temporary map, which shows the localiser more of the building. Zones
 * cannot be placed in that map, so with zones the robot only turns on the spot. */
#pragma once
#include "planner_d/mission.h"

/* Zeroed, there is no search. Release it with relocalization_free. */
struct relocalization {
    struct mission *search;      /* the mission in the temporary map; NULL unless there is one */
    struct publisher routes_out; /* its verdicts are about the wrong map, so only routes pass */
    int64_t since_ns;            /* identifies the search, as in `localization` */
    bool is_at_start; /* the robot has never been sure, so home is in the temporary map */
    bool is_hopeless; /* the mapper has found that the robot is outside the map */
    bool has_candidates;
    const char *request;    /* for a hint, once it has been made; otherwise NULL */
    double waiting_since_s; /* the search's time when the robot had done all it could; 0 before */
};

/* Begins or ends a search, as the message says. */
void relocalization_on_message(struct relocalization *relocalization, struct mission *mission,
                               const struct localization_message *message);
/* Runs one planning cycle of the search, in place of the mission's. It ends the mission if the
 * search fails. */
void relocalization_update(struct relocalization *relocalization, struct mission *mission);
/* Says what the robot is doing, or returns NULL if there is no search. */
const char *relocalization_status(const struct relocalization *relocalization);
/* Drops the search, if there is one. */
void relocalization_free(struct relocalization *relocalization);
