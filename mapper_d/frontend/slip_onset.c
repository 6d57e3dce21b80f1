#include "mapper_d/frontend/slip_onset.h"

/* One scan match may be wrong, so its log-likelihood ratio is limited to this. */
#define MAX_LOG_ODDS 3.0
/* An onset is possible if its log-likelihood is within this of the best. */
#define PLAUSIBLE_LOG_ODDS 2.0
/* No scan match measures a step better than this. */
#define MIN_SIGMA_M 0.003
/* The lidar is blind along a direction in which it measures a step worse than this. */
#define BLIND_SIGMA_M 0.05

struct slip_evidence slip_evidence_of(struct pose odometry, struct pose measured,
                                      struct mat3 covariance)
{
    if (odometry.x <= 0)
        return (struct slip_evidence){0};
    /* The heading says nothing about slip, so it is marginalized out. */
    struct mat3 of_position = mat3_propagate(mat3_diagonal(1, 1, 0), covariance);
    struct mat3 information = mat3_inverse(mat3_sum(of_position, mat3_from_sigmas(MIN_SIGMA_M, 1)));
    struct pose if_standing = {measured.x, measured.y, 0};
    struct pose if_driving = {measured.x - odometry.x, measured.y - odometry.y, 0};
    double difference = mat3_quadratic_form(information, if_driving) -
                        mat3_quadratic_form(information, if_standing);
    return (struct slip_evidence){odometry.x, clamp(difference / 2, -MAX_LOG_ODDS, MAX_LOG_ODDS)};
}

struct slip_range slip_range_of(const struct slip_evidence *steps, size_t count, double bound_m)
{
    double best = 0, sum = 0, length_m = 0;
    size_t first = count;
    while (first > 0 && length_m < bound_m) {
        length_m += steps[--first].forward_m;
        sum += steps[first].standing_log_odds;
        best = max_d(best, sum);
    }
    struct slip_range range = {best <= PLAUSIBLE_LOG_ODDS ? 0 : INFINITY, 0};
    sum = length_m = 0;
    for (size_t i = count; i-- > first;) {
        length_m = min_d(length_m + steps[i].forward_m, bound_m);
        sum += steps[i].standing_log_odds;
        if (sum >= best - PLAUSIBLE_LOG_ODDS)
            range = (struct slip_range){min_d(range.least_m, length_m), length_m};
    }
    return range;
}

double slip_blind_axis_rad(struct mat3 covariance)
{
    double xx = covariance.at[0][0], xy = covariance.at[0][1], yy = covariance.at[1][1];
    double mean = (xx + yy) / 2, spread = hypot((xx - yy) / 2, xy);
    if (mean + spread < square(BLIND_SIGMA_M))
        return NAN;
    /* The eigenvalues are mean + spread and mean - spread. */
    return spread > mean / 2 ? atan2(2 * xy, xx - yy) / 2 : 0;
}
