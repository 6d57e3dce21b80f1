#include "mapper_d/frontend/scan_matcher.h"

#include "mapper_d/frontend/correlative_scan_matcher.h"

/* A score margin of 1 is this fraction of the scan's surfels, plus this many. */
#define MARGIN_FRACTION 0.08
#define MARGIN_SURFELS 16
/* The score margin that another guess needs to replace the best so far. A favoured guess wins even
 * with a slightly lower score. */
#define MIN_MARGIN 0.5
#define MIN_FAVOURED_MARGIN (-0.25)
/* ICP converges to the same pose from two guesses that are this close. */
#define SAME_GUESS_M 0.12
#define SAME_GUESS_RAD 0.14
/* Below these fractions of the usual score, a match may be wrong, or is certainly wrong. */
#define POOR_MATCH_FRACTION 0.7
#define LOST_FRACTION 0.4
/* Without odometry a match may be wrong below this fraction, because near walls match anyway. */
#define POOR_MATCH_FRACTION_NO_ODOMETRY 0.9
/* The window of the correlative search after a poor match, and the ambiguity that it may have. */
#define SEARCH_RADIUS_M 0.6
#define SEARCH_RADIUS_RAD 0.8
#define MAX_SECOND_BEST_RATIO 0.9
/* A scan with fewer surfels cannot decide between guesses. */
enum { MIN_SURFELS_TO_SEARCH = 30 };
/* The time constant of the running mean of the match fraction. */
enum { MEAN_OVER_SCANS = 10 };

double scan_matcher_score_margin(const struct icp_result *fit, const struct icp_result *other,
                                 const struct surfels *surfels)
{
    return (fit->matched - other->matched) /
           (MARGIN_FRACTION * (double)surfels->count + MARGIN_SURFELS);
}

bool scan_matcher_guesses_differ(struct pose a, struct pose b)
{
    struct pose difference = pose_minus(a, b);
    return hypot(difference.x, difference.y) > SAME_GUESS_M ||
           fabs(difference.yaw) > SAME_GUESS_RAD;
}

static struct scan_match match_from(const struct surfel_map *target, const struct surfels *surfels,
                                    const struct initial_guesses *guesses, struct pose guess)
{
    struct pose_prior prior = {guess, guesses->expected.information};
    return (struct scan_match){icp_coarse(target, surfels, guess, &prior), prior,
                               scan_matcher_guesses_differ(guess, guesses->expected.pose)};
}

struct scan_match scan_matcher_match(const struct surfel_map *target, const struct surfels *surfels,
                                     const struct initial_guesses *guesses,
                                     double *mean_match_fraction)
{
    struct pose expected = guesses->expected.pose,
                others[] = {guesses->constant_velocity, guesses->raw_odometry};
    struct scan_match best = match_from(target, surfels, guesses, expected);
    if (surfels->count < MIN_SURFELS_TO_SEARCH)
        return best;
    double usual_score = *mean_match_fraction * (double)surfels->count;
    bool guesses_disagree = false;
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        if (!scan_matcher_guesses_differ(others[i], expected))
            continue;
        struct scan_match other = match_from(target, surfels, guesses, others[i]);
        /* After an odometry fault, the two other guesses are favoured if they agree. They then win
         * even in a featureless corridor, where all scores are equal. */
        bool favoured = guesses->odom_was_rejected && !best.far_from_prior &&
                        !scan_matcher_guesses_differ(others[0], others[1]);
        double min_margin = favoured ? MIN_FAVOURED_MARGIN : MIN_MARGIN;
        if (other.fit.matched > LOST_FRACTION * usual_score &&
            scan_matcher_score_margin(&other.fit, &best.fit, surfels) > min_margin)
            best = other;
        guesses_disagree = true;
    }
    double poor = guesses->no_odometry ? POOR_MATCH_FRACTION_NO_ODOMETRY : POOR_MATCH_FRACTION;
    if (best.fit.matched < poor * usual_score) {
        struct search_window window = {best.prior.pose, SEARCH_RADIUS_M, SEARCH_RADIUS_RAD};
        struct correlative_match found = correlative_scan_match(target, surfels, window);
        if (found.second_best_ratio < MAX_SECOND_BEST_RATIO &&
            scan_matcher_score_margin(&found.fit, &best.fit, surfels) > 1)
            best = (struct scan_match){found.fit, {found.fit.pose, best.prior.information}, true};
    }
    best.lost = guesses_disagree && guesses->odom_was_rejected &&
                best.fit.matched < LOST_FRACTION * usual_score;
    double match_fraction = best.fit.matched / (double)surfels->count;
    *mean_match_fraction += (match_fraction - *mean_match_fraction) / MEAN_OVER_SCANS;
    return best;
}
