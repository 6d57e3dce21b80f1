#include "mapper_d/frontend/icp.h"

/* No wall's place is surer than this, however often it is seen. */
#define MIN_ERROR_M 0.008
/* The squared gap, in variances, at which a pair has a quarter of its weight left. */
#define OUTLIER 7.0
/* Seen aslant, a rough wall (shelves, a radiator) shows only its tips, which stand this many times
 * its measured roughness proud. Left alone that would bend the way along every such wall. */
#define TIP_HEIGHT 3.0
/* A normal that leans less than this along a corridor (a sine) only does so by noise. */
#define MIN_LEAN 0.35
#define MATCHED_WITHIN_M 0.05

struct pair {
    const struct facet *own, *other;
};

struct problem {
    const struct surface *surface;
    const struct facets *facets;
    const struct prior *prior;
    struct pair *pairs;
    size_t count;
    struct point weakest; /* the direction that the fewest walls face */
    struct fit fit;
};

static double variance_of(const struct facet *a, const struct facet *b)
{
    return a->variance + b->variance + square(MIN_ERROR_M);
}

static void find_pairs(struct problem *problem, float reach_m)
{
    struct motion motion = motion_of(problem->fit.pose);
    double across = 0, diagonal = 0;
    problem->count = 0;
    for (size_t i = 0; i < problem->facets->count; i++) {
        struct facet moved = facet_moved(motion, problem->facets->at[i]);
        const struct facet *other = surface_nearest(problem->surface, &moved, reach_m);
        if (!other)
            continue;
        problem->pairs[problem->count++] = (struct pair){&problem->facets->at[i], other};
        double weight = 1 / variance_of(&moved, other);
        across += weight * (moved.normal_x * other->normal_x - moved.normal_y * other->normal_y);
        diagonal += weight * (moved.normal_x * other->normal_y + moved.normal_y * other->normal_x);
    }
    problem->weakest = point_towards((struct point){0, 0}, (atan2(diagonal, across) + PI) / 2, 1);
}

/* Noisy normals would make a bare corridor seem to fix the pose along it, and overrule odometry.
 * So a wall counts in the weakest direction only if both sightings clearly face that way. */
static struct point telling_normal(struct point weakest, const struct facet *a,
                                   const struct facet *b)
{
    double lean_a = a->normal_x * weakest.x + a->normal_y * weakest.y;
    double lean_b = b->normal_x * weakest.x + b->normal_y * weakest.y;
    double noise = min_d(fabs(lean_a), fabs(lean_b)) < MIN_LEAN ? lean_b : 0;
    return (struct point){b->normal_x - noise * weakest.x, b->normal_y - noise * weakest.y};
}

/* One Gauss-Newton step, in which gaps well beyond `slack_m` and the noise count for little.
 * True if the pose has settled. */
static bool step(struct problem *problem, double slack_m)
{
    struct fit *fit = &problem->fit;
    struct motion motion = motion_of(fit->pose);
    struct pose pull =
        matrix_apply(problem->prior->information, pose_minus(problem->prior->pose, fit->pose));
    double xx = 0, xy = 0, yy = 0, xt = 0, yt = 0, tt = 0, matched = 0;
    for (size_t i = 0; i < problem->count; i++) {
        struct facet moved = facet_moved(motion, *problem->pairs[i].own);
        const struct facet *other = problem->pairs[i].other;
        double roughness = max_d(max_d(moved.roughness, other->roughness), 0);
        double gap = facet_gap(other, &moved) -
                     TIP_HEIGHT * sqrt(roughness) * (moved.shadowed - other->shadowed);
        double variance = variance_of(&moved, other) + 2 * roughness;
        double weight =
            1 / (variance * square(1 + square(gap) / (OUTLIER * variance + square(slack_m))));
        struct point n = telling_normal(problem->weakest, &moved, other);
        double turn = (moved.x - motion.x) * n.y - (moved.y - motion.y) * n.x;
        xx += weight * n.x * n.x, xy += weight * n.x * n.y, yy += weight * n.y * n.y;
        xt += weight * n.x * turn, yt += weight * n.y * turn, tt += weight * turn * turn;
        pull.x -= weight * gap * n.x, pull.y -= weight * gap * n.y, pull.yaw -= weight * gap * turn;
        matched += 1 / (1 + square(gap / MATCHED_WITHIN_M));
    }
    fit->information = (struct matrix){{{xx, xy, xt}, {xy, yy, yt}, {xt, yt, tt}}};
    fit->matched = matched;
    fit->paired = (double)problem->count;
    struct pose change = matrix_apply(
        matrix_inverse(matrix_sum(fit->information, problem->prior->information)), pull);
    fit->pose = pose_plus(fit->pose, change);
    return square(change.x) + square(change.y) + square(3 * change.yaw) < square(0.0005);
}

/* Pairs again for as long as the pose moves by enough to change the pairs. */
static void settle(struct problem *problem, float reach_m, double slack_m)
{
    for (int round = 0; round < 6; round++) {
        struct pose before = problem->fit.pose;
        find_pairs(problem, reach_m);
        for (int i = 0; i < 4 && !step(problem, slack_m);)
            i++;
        struct pose moved = pose_minus(problem->fit.pose, before);
        if (square(moved.x) + square(moved.y) + square(3 * moved.yaw) < square(0.015))
            return;
    }
}

static struct fit align(const struct surface *surface, const struct facets *facets,
                        struct pose start, const struct prior *prior, bool from_afar)
{
    struct problem problem = {surface, facets, prior, xcalloc(facets->count, sizeof(struct pair)),
                              .fit = {start}};
    if (from_afar)
        settle(&problem, 0.3F, 0.15);
    settle(&problem, 0.15F, 0);
    free(problem.pairs);
    return problem.fit;
}

struct fit align_roughly(const struct surface *surface, const struct facets *facets,
                         struct pose start, const struct prior *prior)
{
    return align(surface, facets, start, prior, true);
}

struct fit align_finely(const struct surface *surface, const struct facets *facets,
                        struct pose start, const struct prior *prior)
{
    return align(surface, facets, start, prior, false);
}

struct matrix align_distinction(struct matrix information)
{
    return matrix_inverse(matrix_sum(matrix_scaled(matrix_covariance(information), 9),
                                     matrix_of_errors(0.3, radians(5))));
}
