/* Scan matching that tolerates wrong or missing odometry. It runs ICP from several initial guesses,
 * and falls back to the correlative scan matcher if none of them fits well. */
#pragma once
#include "mapper_d/frontend/icp.h"

/* Poses in the frame of the target. There are several because odometry can stall and then catch up
 * (a busy computer, a lost packet), and it is far off both times. */
struct initial_guesses {
    struct pose_prior expected;    /* the last pose plus the latest odometry step */
    struct pose constant_velocity; /* the last pose plus the last motion */
    struct pose raw_odometry;      /* the pose if no recent odometry had been rejected */
    bool odom_was_rejected;        /* at the last scan */
    bool no_odometry;              /* the guesses only extrapolate, so a search is soon worth it */
};

struct scan_match {
    struct icp_result fit;
    struct pose_prior prior; /* the prior that the fit used */
    bool far_from_prior;     /* the fit did not start from the expected pose, or near it */
    bool lost;               /* the guesses disagree, and the scan supports none of them */
};

/* Whether two guesses are so far apart that ICP may converge to different poses from them. */
bool scan_matcher_guesses_differ(struct pose a, struct pose b);
/* Finds the pose of `surfels` in `target`. It also updates `mean_match_fraction`, the running mean
 * of the fraction of a scan that matches, which the caller starts at 0 and keeps between calls. */
struct scan_match scan_matcher_match(const struct surfel_map *target, const struct surfels *surfels,
                                     const struct initial_guesses *guesses,
                                     double *mean_match_fraction);
/* How much better `fit` matches the scan than `other` does. Above 1, the difference is too large to
 * be caused by a passing person. */
double scan_matcher_score_margin(const struct icp_result *fit, const struct icp_result *other,
                                 const struct surfels *surfels);
