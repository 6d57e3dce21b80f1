/* Follows the robot from scan to scan against the walls of the last few metres. It cuts the way
 * into legs, short enough to be rigid, for the pose graph. */
#pragma once
#include "mapper_d/frontend/odometry_model.h"
#include "mapper_d/frontend/pose_covariance.h"
#include "mapper_d/frontend/surfel_map.h"

/* Where the robot is, in the frame of the leg's start. */
struct leg {
    struct reckoning tracked; /* its error is what has settled into the remembered walls */
    struct reckoning wheeled; /* by odometry alone */
    bool slipped;             /* odometry was missing or overruled, so `wheeled` is worthless */
};

enum { RECENT_LEGS = 4 };

/* Start it with tracker_init, and release it with tracker_free. */
struct tracker {
    struct odometry_model odometry;
    struct leg leg;
    struct pose_error live; /* of leg.tracked against those walls; later scans can still mend it */
    struct surface seen;    /* on this leg, in its frame */
    struct surface recent;  /* on this leg and those before */
    struct {
        struct facets facets;
        struct pose start; /* in this leg's frame */
    } before[RECENT_LEGS]; /* the oldest first */
    struct pose last_motion, last_added;
    struct {
        struct pose offset; /* from leg.tracked */
        struct matrix covariance;
    } last_free;          /* the last pose by the lidar alone, in the robot's frame */
    struct pose unheeded; /* where odometry would have the robot, seen from leg.tracked */
    bool overruled;       /* odometry was, at the last scan */
    int added_here;       /* scans added to the surfaces without moving */
    double usual_share;   /* of a scan that matches */
};

void tracker_init(struct tracker *tracker);
void tracker_free(struct tracker *tracker);
/* How many of the facets would match if the robot had made about this motion. */
double tracker_try(const struct tracker *tracker, const struct facets *facets, struct pose motion);
/* Moves leg.tracked to where these facets were seen from. `stride` is NULL without odometry. */
void tracker_follow(struct tracker *tracker, const struct facets *facets,
                    const struct stride *stride);
/* Adds what was seen from leg.tracked to the surfaces. */
void tracker_remember(struct tracker *tracker, const struct facets *facets);
/* Whether these facets, the latest, had better start a new leg. */
bool tracker_leg_is_over(const struct tracker *tracker, const struct facets *facets);
/* The wheels have been spinning. */
void tracker_doubt_wheels(struct tracker *tracker);
/* Starts the next leg at the end of this one. */
void tracker_next_leg(struct tracker *tracker);
