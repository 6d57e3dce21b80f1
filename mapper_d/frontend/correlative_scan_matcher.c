#include "mapper_d/frontend/correlative_scan_matcher.h"

#include "common/geometry/grid.h"

#include <assert.h>
#include <string.h>

/* The edge of one bin of the accumulator. */
#define BIN_M 0.1
/* The limits of the angular step between two layers of the accumulator. */
#define MIN_YAW_STEP_RAD radians(0.75)
#define MAX_YAW_STEP_RAD radians(2.5)
/* Estimated normals are noisy, so two that differ by less than this count as parallel. */
#define NORMAL_TOLERANCE_RAD 0.4
/* A pose at the edge of the window needs this fraction more votes than one at its centre. */
#define EDGE_PENALTY 0.1
/* The corners of the square window are sqrt(2) radii from its centre; this is rounded up. */
#define CORNER_FACTOR 1.5
/* Standard deviations of the weak prior that keeps ICP near the best bin. */
#define REFINE_SIGMA_M 0.3
#define REFINE_SIGMA_RAD 0.2
/* These limit the cost. A larger scan is subsampled. */
enum { MAX_VOTERS = 160, MAX_YAW_STEPS = 45 };
static_assert(MAX_VOTERS < UINT8_MAX, "vote counts and voter numbers are stored in bytes");

/* The votes over (x, y, yaw). A voter is a surfel of the scan. */
struct accumulator {
    struct search_window window;
    struct box bins; /* bin (0, 0) is the centre of the window */
    int yaw_steps;   /* to each side of the centre */
    double yaw_step_rad;
    uint8_t *votes, *last_voter; /* each has one layer over `bins` for each yaw */
    struct surfels partners;     /* the target's surfels that the current voter could match */
};

/* Collects the surfels that the voter could match at some pose within the window. */
static void find_partners(struct accumulator *accumulator, const struct surfel_map *target,
                          struct surfel voter)
{
    struct search_window window = accumulator->window;
    struct surfel moved = surfel_transform(rigid_transform_of(window.centre), voter);
    double radius_m =
        CORNER_FACTOR * window.radius_m + BIN_M + hypotf(voter.x, voter.y) * window.radius_rad;
    double min_cosine = cos(min_d(window.radius_rad + NORMAL_TOLERANCE_RAD, PI));
    accumulator->partners.count = 0;
    for (size_t i = 0; i < target->surfels.count; i++) {
        const struct surfel *other = &target->surfels.at[i];
        if (square(other->x - moved.x) + square(other->y - moved.y) < square(radius_m) &&
            surfel_normal_cosine(other, &moved) > min_cosine)
            LIST_ADD(&accumulator->partners, *other);
    }
}

/* For each partner, votes for the four nearest bins of one layer. A voter counts at most once in
 * each bin. */
static void vote(struct accumulator *accumulator, size_t layer, struct surfel moved, uint8_t voter)
{
    struct box inner = {accumulator->bins.x0, accumulator->bins.y0, accumulator->bins.x1 - 1,
                        accumulator->bins.y1 - 1};
    float min_cosine = (float)cos(NORMAL_TOLERANCE_RAD);
    for (size_t i = 0; i < accumulator->partners.count; i++) {
        const struct surfel *other = &accumulator->partners.at[i];
        struct cell bin = cell_at((struct point){other->x - moved.x, other->y - moved.y}, BIN_M);
        if (!box_contains(inner, bin) || surfel_normal_cosine(other, &moved) < min_cosine)
            continue;
        size_t corner = layer * box_cells(accumulator->bins) + box_index(accumulator->bins, bin);
        for (size_t k = 0; k < 4; k++) {
            size_t column = k % 2, row = k / 2;
            size_t at = corner + column + row * box_width(accumulator->bins);
            bool is_first_vote = accumulator->last_voter[at] != voter;
            accumulator->votes[at] = (uint8_t)(accumulator->votes[at] + is_first_vote);
            accumulator->last_voter[at] = voter;
        }
    }
}

static struct pose pose_of_bin(const struct accumulator *accumulator, int yaw_index,
                               struct cell bin)
{
    return pose_plus(
        accumulator->window.centre,
        (struct pose){bin.x * BIN_M, bin.y * BIN_M, yaw_index * accumulator->yaw_step_rad});
}

static void cast_votes(struct accumulator *accumulator, const struct surfel_map *target,
                       const struct surfels *surfels)
{
    struct rigid_transform transforms[2 * MAX_YAW_STEPS + 1];
    size_t layers = 2 * (size_t)accumulator->yaw_steps + 1,
           stride = surfels->count / MAX_VOTERS + 1;
    for (size_t i = 0; i < layers; i++)
        transforms[i] = rigid_transform_of(
            pose_of_bin(accumulator, (int)i - accumulator->yaw_steps, (struct cell){0, 0}));
    accumulator->votes = xcalloc(2 * layers, box_cells(accumulator->bins));
    accumulator->last_voter = accumulator->votes + layers * box_cells(accumulator->bins);
    for (size_t i = 0; i < surfels->count; i += stride) {
        find_partners(accumulator, target, surfels->at[i]);
        for (size_t layer = 0; layer < layers; layer++)
            vote(accumulator, layer, surfel_transform(transforms[layer], surfels->at[i]),
                 (uint8_t)(i / stride + 1));
    }
}

/* What the votes of a bin are divided by: 1 at the centre of the window, and more further out. */
static double off_centre_penalty(const struct accumulator *accumulator, int yaw_index,
                                 struct cell bin)
{
    double position_term = (square(bin.x) + square(bin.y)) / square(accumulator->bins.x0);
    double yaw_term = square(yaw_index) / square(accumulator->yaw_steps);
    return 1 + EDGE_PENALTY * (position_term + yaw_term);
}

/* Returns the best score, and sets `best_pose` if there are any votes. If `excluded` is not NULL,
 * only poses that are clearly different from it are considered. */
static double find_peak(const struct accumulator *accumulator, const struct icp_result *excluded,
                        struct pose *best_pose)
{
    struct mat3 metric =
        icp_distinct_pose_metric(excluded ? excluded->information : mat3_diagonal(0, 0, 0));
    const uint8_t *votes = accumulator->votes;
    double best_score = 0;
    for (int yaw_index = -accumulator->yaw_steps; yaw_index <= accumulator->yaw_steps;
         yaw_index++) {
        FOR_EACH_CELL (bin, accumulator->bins) {
            double score = *votes++;
            if (score <= best_score)
                continue;
            score /= off_centre_penalty(accumulator, yaw_index, bin);
            struct pose pose = pose_of_bin(accumulator, yaw_index, bin);
            if (score > best_score &&
                (!excluded || mat3_quadratic_form(metric, pose_minus(pose, excluded->pose)) > 1)) {
                best_score = score;
                *best_pose = pose;
            }
        }
    }
    return best_score;
}

/* Chooses the angle that moves a surfel at the mean range by about one bin. */
static double choose_yaw_step_rad(const struct surfels *surfels)
{
    double sum_m = 1;
    for (size_t i = 0; i < surfels->count; i++)
        sum_m += hypotf(surfels->at[i].x, surfels->at[i].y);
    return clamp(BIN_M * (double)surfels->count / sum_m, MIN_YAW_STEP_RAD, MAX_YAW_STEP_RAD);
}

struct correlative_match correlative_scan_match(const struct surfel_map *target,
                                                const struct surfels *surfels,
                                                struct search_window window)
{
    struct accumulator accumulator = {
        window, box_around((struct cell){0, 0}, (int)(window.radius_m / BIN_M) + 2)};
    accumulator.yaw_step_rad =
        max_d(choose_yaw_step_rad(surfels), window.radius_rad / MAX_YAW_STEPS);
    accumulator.yaw_steps =
        (int)clamp(ceil(window.radius_rad / accumulator.yaw_step_rad), 1, MAX_YAW_STEPS);
    cast_votes(&accumulator, target, surfels);
    struct pose_prior near_peak = {
        window.centre, mat3_inverse(mat3_from_sigmas(REFINE_SIGMA_M, REFINE_SIGMA_RAD))};
    double best_score = find_peak(&accumulator, NULL, &near_peak.pose);
    struct correlative_match match = {icp_coarse(target, surfels, near_peak.pose, &near_peak)};
    struct pose second_best;
    match.second_best_ratio =
        find_peak(&accumulator, &match.fit, &second_best) / max_d(best_score, 1);
    free(accumulator.votes);
    free(accumulator.partners.at);
    return match;
}
