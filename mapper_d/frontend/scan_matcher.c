#include "mapper_d/frontend/scan_matcher.h"

#include "mapper_d/frontend/correlative_scan_matcher.h"

/* A clear lead is this share of the scan, and this many facets besides. */
#define LEAD_SHARE 0.08
#define LEAD_FACETS 16
#define APART_M 0.12
#define APART_RAD 0.14
/* A scan that matches less than these shares of the usual may be, or surely is, misplaced. */
#define SUSPECT_SHARE 0.7
#define LOST_SHARE 0.4
#define SEARCH_M 0.6
#define SEARCH_RAD 0.8
#define MAX_RIVALRY 0.9
enum { MIN_TO_SEARCH = 30, USUAL_OVER_SCANS = 10 };

double sighting_lead(const struct fit *fit, const struct fit *other, const struct facets *facets)
{
    return (fit->matched - other->matched) / (LEAD_SHARE * (double)facets->count + LEAD_FACETS);
}

bool guesses_differ(struct pose a, struct pose b)
{
    struct pose difference = pose_minus(a, b);
    return hypot(difference.x, difference.y) > APART_M || fabs(difference.yaw) > APART_RAD;
}

static struct sighting sighting_near(const struct surface *surface, const struct facets *facets,
                                     const struct guesses *guesses, struct pose guess)
{
    struct prior prior = {guess, guesses->expected.information};
    return (struct sighting){align_roughly(surface, facets, guess, &prior), prior,
                             guesses_differ(guess, guesses->expected.pose)};
}

struct sighting sighting_of(const struct surface *surface, const struct facets *facets,
                            const struct guesses *guesses, double *usual_share)
{
    struct pose expected = guesses->expected.pose, others[] = {guesses->coasted, guesses->resumed};
    struct sighting best = sighting_near(surface, facets, guesses, expected);
    if (facets->count < MIN_TO_SEARCH)
        return best;
    double usual = *usual_share * (double)facets->count;
    bool disputed = false;
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        if (!guesses_differ(others[i], expected))
            continue;
        struct sighting other = sighting_near(surface, facets, guesses, others[i]);
        /* If the two rivals agree after a fault, even a bare corridor decides for them. */
        bool favoured =
            guesses->distrust && !best.elsewhere && !guesses_differ(others[0], others[1]);
        if (other.fit.matched > LOST_SHARE * usual &&
            sighting_lead(&other.fit, &best.fit, facets) > (favoured ? -0.25 : 0.5))
            best = other;
        disputed = true;
    }
    if (best.fit.matched < SUSPECT_SHARE * usual) {
        struct window window = {best.prior.pose, SEARCH_M, SEARCH_RAD};
        struct finding found = search_window(surface, facets, window);
        if (found.rivalry < MAX_RIVALRY && sighting_lead(&found.fit, &best.fit, facets) > 1)
            best = (struct sighting){found.fit, {found.fit.pose, best.prior.information}, true};
    }
    best.lost = disputed && guesses->distrust && best.fit.matched < LOST_SHARE * usual;
    *usual_share += (best.fit.matched / (double)facets->count - *usual_share) / USUAL_OVER_SCANS;
    return best;
}
