/* The places that the user wants the robot to visit: those of mission.goals, and ahead of them at
 * most one that a `goal` message has requested. Each is either reached, or named in a warning. */
#pragma once
#include "planner_d/navigation.h"

/* Release it with itinerary_free. */
struct itinerary {
    struct LIST_OF(struct place) places; /* the next one first */
    bool requested;                      /* the first place is from a `goal` message */
    bool then_pause;                     /* the mission was paused before that request */
    struct navigation navigation;        /* to the first place */
    struct goal_message request;         /* the latest one */
    bool must_answer;                    /* that request has not been answered yet */
    int64_t answered_id;
    struct error refusal; /* of the request with that id; empty if it was accepted */
    int64_t missed;
    char missed_text[801];
    bool changed; /* since the last `goals` message */
};

/* Fills a zeroed itinerary from the settings. */
void itinerary_init(struct itinerary *itinerary, struct mission *mission);
/* Frees the list, but not the struct. */
void itinerary_free(struct itinerary *itinerary);
/* Continues from the last `goals` message before a restart. */
void itinerary_restore(struct itinerary *itinerary, const struct goals_message *saved);
/* Notes a request, which the next itinerary_answer accepts or refuses. */
void itinerary_on_goal(struct itinerary *itinerary, const struct goal_message *goal);
/* Call it in each cycle with a complete map, also during a pause. An accepted request ends the
 * pause. Unless the robot `is_localized`, the place is checked later. */
void itinerary_answer(struct itinerary *itinerary, struct mission *mission, bool is_localized);
/* Runs one planning cycle in place of the exploration. Returns false if the robot should explore.
 */
bool itinerary_update(struct itinerary *itinerary, struct mission *mission);
/* Gives up the remaining places if the mission has ended, and publishes `goals` after a change. */
void itinerary_publish(struct itinerary *itinerary, const struct mission *mission);
