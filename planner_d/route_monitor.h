/* One route from its publication to its end: has the robot arrived, or must it plan again? */
#pragma once
#include "planner_d/context.h"

enum trip_state {
    TRIP_NONE,
    TRIP_UNDER_WAY,
    TRIP_ARRIVED,
    TRIP_BLOCKED, /* the base got no further */
    TRIP_STUCK,   /* on something that the lidar does not see */
    TRIP_VOID,    /* the map has changed under it, or the base never got it */
};

/* Zeroed, there is none; release it with free(trip.path.at). */
struct trip {
    enum trip_state state;
    int64_t id, sent_ns, heard_ns;
    struct poses path; /* the route, then the optimiser's path; from the robot on */
    bool fixed;        /* as in `route`, for the next trip_start only */
    bool fresh_path;   /* not yet reviewed */
    bool spoilt;       /* the path was not clear even when it came, so the next route is fixed */
    struct point obstacle;
};

/* Publishes `path`, with the fences near it; an empty one stops the robot. */
void trip_start(struct trip *trip, const struct points *fences, int64_t stamp_ns,
                const struct publisher *out);
/* Takes a `path` or a `progress`. */
void trip_take(struct trip *trip, const struct message *message);
/* Checks what is left of the path against the map. */
void trip_review(struct trip *trip, const struct situation *situation, int64_t stamp_ns);
/* The point of the path that far ahead of the robot. */
struct point trip_ahead(const struct trip *trip, double way_m);
