/* Where the lidar alone puts the robot, when odometry may be wrong or missing. */
#pragma once
#include "mapper_d/frontend/icp.h"

/* Odometry that stalls and then catches up (a busy computer, a lost packet) is far off both times,
 * so there is more than one guess. */
struct guesses {
    struct prior expected;
    struct pose coasted; /* had the robot carried on as it was going */
    struct pose resumed; /* had odometry been believed all along */
    bool distrust;       /* odometry was wrong at the last scan */
};

struct sighting {
    struct fit fit;
    struct prior prior; /* that the fit rests on */
    bool elsewhere;     /* than expected */
    bool lost;          /* the guesses disagree, and the scan bears none of them out */
};

/* Whether two guesses are too far apart to lead to the same fit. */
bool guesses_differ(struct pose a, struct pose b);
/* `usual_share` is how much of a scan matches as a rule; it starts at 0, and is kept up here. */
struct sighting sighting_of(const struct surface *surface, const struct facets *facets,
                            const struct guesses *guesses, double *usual_share);
/* How much more of the scan `fit` explains than `other`; above 1 it is more than a person could. */
double sighting_lead(const struct fit *fit, const struct fit *other, const struct facets *facets);
