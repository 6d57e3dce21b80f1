/* Estimates when the wheels began to spin. The base reports a contact some time after it began, and
 * gives only an upper bound. The robot drove until the onset and has stood since, so this is a
 * change-point problem: each scan match is evidence for standing or for driving. Along featureless
 * walls there is no evidence, and a whole range of onsets stays possible. */
#pragma once
#include "mapper_d/mat3.h"

/* What is known about the motion between two scans. */
struct slip_evidence {
    double forward_m;         /* by odometry; zero if the robot did not drive forward */
    double standing_log_odds; /* the log-likelihood ratio of standing against driving that far */
};

/* The limits of the distance that odometry reported and the robot did not drive. */
struct slip_range {
    double least_m, most_m;
};

/* Weighs one odometry step against the same motion as the lidar alone measured it, with that
 * covariance. All are in the robot frame. */
struct slip_evidence slip_evidence_of(struct pose odometry, struct pose measured,
                                      struct mat3 covariance);
/* The range that the steps before a contact allow, up to `bound_m`. The oldest step is first. */
struct slip_range slip_range_of(const struct slip_evidence *steps, size_t count, double bound_m);
/* The direction along which the lidar cannot measure a motion with this covariance, in the robot
 * frame. It is 0 (ahead) if no direction is measured, and NAN if all are. */
double slip_blind_axis_rad(struct mat3 covariance);
