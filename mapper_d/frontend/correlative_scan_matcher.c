#include "mapper_d/frontend/correlative_scan_matcher.h"

#include "common/geometry/grid.h"

#include <string.h>

#define BIN_M 0.1
/* Normals are this rough. */
#define NORMAL_ERROR_RAD 0.4
/* A pose on the window's rim needs this much more support than one at its centre. */
#define RIM_HANDICAP 0.1
enum { MAX_VOTERS = 160, MAX_TURNS_A_SIDE = 45 };

struct ballot {
    struct window window;
    struct box bins; /* about the window's centre */
    int turns;       /* to either side */
    double turn_rad;
    uint8_t *votes, *last_voter; /* a layer over `bins` for each turn */
    struct facets partners;      /* of the present voter */
};

static void find_partners(struct ballot *ballot, const struct surface *surface, struct facet voter)
{
    struct window window = ballot->window;
    struct facet moved = facet_moved(motion_of(window.centre), voter);
    double reach_m = 1.5 * window.reach_m + BIN_M + hypotf(voter.x, voter.y) * window.reach_rad;
    double least_agreement = cos(min_d(window.reach_rad + NORMAL_ERROR_RAD, PI));
    ballot->partners.count = 0;
    for (size_t i = 0; i < surface->facets.count; i++) {
        const struct facet *other = &surface->facets.at[i];
        if (square(other->x - moved.x) + square(other->y - moved.y) < square(reach_m) &&
            facets_agreement(other, &moved) > least_agreement)
            LIST_ADD(&ballot->partners, *other);
    }
}

/* For the four nearest bins, and once at most for each. */
static void vote(struct ballot *ballot, size_t layer, struct facet moved, uint8_t voter)
{
    struct box inner = {ballot->bins.x0, ballot->bins.y0, ballot->bins.x1 - 1, ballot->bins.y1 - 1};
    float least_agreement = (float)cos(NORMAL_ERROR_RAD);
    for (size_t i = 0; i < ballot->partners.count; i++) {
        const struct facet *other = &ballot->partners.at[i];
        struct cell bin = cell_at((struct point){other->x - moved.x, other->y - moved.y}, BIN_M);
        if (!box_has(inner, bin) || facets_agreement(other, &moved) < least_agreement)
            continue;
        size_t corner = layer * box_cells(ballot->bins) + box_index(ballot->bins, bin);
        for (size_t k = 0; k < 4; k++) {
            size_t at = corner + k % 2 + k / 2 * box_width(ballot->bins);
            ballot->votes[at] = (uint8_t)(ballot->votes[at] + (ballot->last_voter[at] != voter));
            ballot->last_voter[at] = voter;
        }
    }
}

static struct pose pose_of_bin(const struct ballot *ballot, int turn, struct cell bin)
{
    return pose_plus(ballot->window.centre,
                     (struct pose){bin.x * BIN_M, bin.y * BIN_M, turn * ballot->turn_rad});
}

static void hold_vote(struct ballot *ballot, const struct surface *surface,
                      const struct facets *facets)
{
    struct motion motions[2 * MAX_TURNS_A_SIDE + 1];
    size_t layers = 2 * (size_t)ballot->turns + 1, stride = facets->count / MAX_VOTERS + 1;
    for (size_t i = 0; i < layers; i++)
        motions[i] = motion_of(pose_of_bin(ballot, (int)i - ballot->turns, (struct cell){0, 0}));
    ballot->votes = xcalloc(2 * layers, box_cells(ballot->bins));
    ballot->last_voter = ballot->votes + layers * box_cells(ballot->bins);
    for (size_t i = 0; i < facets->count; i += stride) {
        find_partners(ballot, surface, facets->at[i]);
        for (size_t layer = 0; layer < layers; layer++)
            vote(ballot, layer, facet_moved(motions[layer], facets->at[i]),
                 (uint8_t)(i / stride + 1));
    }
}

/* The most support for any pose; with `apart_from`, for any that is another place than that. */
static double count_votes(const struct ballot *ballot, const struct fit *apart_from,
                          struct pose *winner)
{
    struct matrix distinction =
        align_distinction(apart_from ? apart_from->information : matrix_diagonal(0, 0, 0));
    const uint8_t *votes = ballot->votes;
    double most = 0;
    for (int turn = -ballot->turns; turn <= ballot->turns; turn++) {
        FOR_EACH_CELL (bin, ballot->bins) {
            double support = *votes++;
            if (support <= most)
                continue;
            support /=
                1 + RIM_HANDICAP * ((square(bin.x) + square(bin.y)) / square(ballot->bins.x0) +
                                    square(turn) / square(ballot->turns));
            struct pose pose = pose_of_bin(ballot, turn, bin);
            if (support > most &&
                (!apart_from || matrix_form(distinction, pose_minus(pose, apart_from->pose)) > 1)) {
                most = support;
                *winner = pose;
            }
        }
    }
    return most;
}

/* Small enough that a typical facet moves by about one bin. */
static double turn_step_rad(const struct facets *facets)
{
    double sum_m = 1;
    for (size_t i = 0; i < facets->count; i++)
        sum_m += hypotf(facets->at[i].x, facets->at[i].y);
    return clamp(BIN_M * (double)facets->count / sum_m, radians(0.75), radians(2.5));
}

struct finding search_window(const struct surface *surface, const struct facets *facets,
                             struct window window)
{
    struct ballot ballot = {window,
                            box_around((struct cell){0, 0}, (int)(window.reach_m / BIN_M) + 2)};
    ballot.turn_rad = max_d(turn_step_rad(facets), window.reach_rad / MAX_TURNS_A_SIDE);
    ballot.turns = (int)clamp(ceil(window.reach_rad / ballot.turn_rad), 1, MAX_TURNS_A_SIDE);
    hold_vote(&ballot, surface, facets);
    struct prior near_winner = {window.centre, matrix_inverse(matrix_of_errors(0.3, 0.2))};
    double support = count_votes(&ballot, NULL, &near_winner.pose);
    struct finding finding = {align_roughly(surface, facets, near_winner.pose, &near_winner)};
    struct pose rival;
    finding.rivalry = count_votes(&ballot, &finding.fit, &rival) / max_d(support, 1);
    free(ballot.votes);
    free(ballot.partners.at);
    return finding;
}
