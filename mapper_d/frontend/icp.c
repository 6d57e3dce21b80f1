#include "mapper_d/frontend/icp.h"

/* The position of a wall is never known better than this, however often it is seen. */
#define MIN_SIGMA_M 0.008
/* The squared residual, in variances, at which the Geman-McClure weight has fallen to a quarter. */
#define OUTLIER_CHI2 7.0
/* At grazing angles only the peaks of a rough wall (shelves, a radiator) give returns. They stand
 * out by this many standard deviations of the roughness. Uncorrected, this bias would bend the
 * trajectory along every such wall. */
#define PEAK_HEIGHT_SIGMAS 3.0
/* A smaller component of a unit normal along the degenerate direction is treated as noise. */
#define MIN_NORMAL_COMPONENT 0.35
/* A surfel with this residual counts as half a match. */
#define MATCHED_WITHIN_M 0.05
/* The search radius for correspondences, and the extra width of the coarse pass's robust loss. */
#define COARSE_RADIUS_M 0.3F
#define FINE_RADIUS_M 0.15F
#define COARSE_TOLERANCE_M 0.15
/* A change of yaw is measured by how far it moves a point at this range. */
#define TYPICAL_RANGE_M 3
/* The solver has converged when its step is shorter than this. */
#define CONVERGED_M 0.0005
/* A smaller change of pose leaves the correspondences as they are. */
#define SAME_CORRESPONDENCES_M 0.015
enum { MAX_ITERATIONS = 6, MAX_STEPS_PER_ITERATION = 4 };
/* Two poses are distinct if they differ by three standard deviations, and by these margins. */
#define DISTINCT_CHI2 9
#define DISTINCT_M 0.3
#define DISTINCT_RAD radians(5)

struct correspondence {
    const struct surfel *source, *other; /* in the scan, and in the target */
};

struct icp_problem {
    const struct surfel_map *target;
    const struct surfels *surfels;
    const struct pose_prior *prior;
    struct correspondence *pairs;
    size_t count;                      /* of pairs */
    struct point degenerate_direction; /* the unit vector that the fewest walls face */
    struct icp_result fit;
};

static bool is_shorter_than(struct pose change, double length_m)
{
    return square(change.x) + square(change.y) + square(TYPICAL_RANGE_M * change.yaw) <
           square(length_m);
}

static double variance_of(const struct surfel *a, const struct surfel *b)
{
    return a->variance + b->variance + square(MIN_SIGMA_M);
}

/* Pairs each surfel with the nearest one of the target. It also finds the degenerate direction,
 * which is perpendicular to the mean axis of the normals. The axis is averaged over doubled angles,
 * so that opposite normals do not cancel. */
static void find_correspondences(struct icp_problem *problem, float radius_m)
{
    struct rigid_transform transform = rigid_transform_of(problem->fit.pose);
    double sum_cos = 0, sum_sin = 0;
    problem->count = 0;
    for (size_t i = 0; i < problem->surfels->count; i++) {
        struct surfel moved = surfel_transform(transform, problem->surfels->at[i]);
        const struct surfel *other = surfel_map_nearest(problem->target, &moved, radius_m);
        if (!other)
            continue;
        problem->pairs[problem->count++] = (struct correspondence){&problem->surfels->at[i], other};
        double weight = 1 / variance_of(&moved, other);
        sum_cos += weight * (moved.normal_x * other->normal_x - moved.normal_y * other->normal_y);
        sum_sin += weight * (moved.normal_x * other->normal_y + moved.normal_y * other->normal_x);
    }
    problem->degenerate_direction =
        point_towards((struct point){0, 0}, (atan2(sum_sin, sum_cos) + PI) / 2, 1);
}

/* Returns the normal of `b`. With noisy normals, a featureless corridor would seem to constrain the
 * pose along its length, and would override odometry. So the component in the degenerate direction
 * is removed, unless both surfels clearly have it. */
static struct point degeneracy_filtered_normal(struct point degenerate_direction,
                                               const struct surfel *a, const struct surfel *b)
{
    double component_a =
        a->normal_x * degenerate_direction.x + a->normal_y * degenerate_direction.y;
    double component_b =
        b->normal_x * degenerate_direction.x + b->normal_y * degenerate_direction.y;
    double noise =
        min_d(fabs(component_a), fabs(component_b)) < MIN_NORMAL_COMPONENT ? component_b : 0;
    return (struct point){b->normal_x - noise * degenerate_direction.x,
                          b->normal_y - noise * degenerate_direction.y};
}

/* Makes one Gauss-Newton step. Residuals well beyond `tolerance_m` and the noise get little weight.
 * Returns true if the pose has converged. */
static bool gauss_newton_step(struct icp_problem *problem, double tolerance_m)
{
    struct icp_result *fit = &problem->fit;
    struct rigid_transform transform = rigid_transform_of(fit->pose);
    struct pose rhs =
        mat3_apply(problem->prior->information, pose_minus(problem->prior->pose, fit->pose));
    /* The upper triangle of J^T W J; t stands for yaw. */
    double xx = 0, xy = 0, yy = 0, xt = 0, yt = 0, tt = 0, matched = 0;
    for (size_t i = 0; i < problem->count; i++) {
        struct surfel moved = surfel_transform(transform, *problem->pairs[i].source);
        const struct surfel *other = problem->pairs[i].other;
        double roughness = max_d(max_d(moved.roughness, other->roughness), 0);
        double grazing_bias = PEAK_HEIGHT_SIGMAS * sqrt(roughness) *
                              (moved.occluded_fraction - other->occluded_fraction);
        double residual = surfel_point_to_line_m(other, &moved) - grazing_bias;
        double variance = variance_of(&moved, other) + 2 * roughness;
        double loss_scale = OUTLIER_CHI2 * variance + square(tolerance_m);
        double weight = 1 / (variance * square(1 + square(residual) / loss_scale));
        /* The Jacobian of the residual is (n.x, n.y, d_yaw). */
        struct point n = degeneracy_filtered_normal(problem->degenerate_direction, &moved, other);
        double d_yaw = (moved.x - transform.x) * n.y - (moved.y - transform.y) * n.x;
        xx += weight * n.x * n.x;
        xy += weight * n.x * n.y;
        yy += weight * n.y * n.y;
        xt += weight * n.x * d_yaw;
        yt += weight * n.y * d_yaw;
        tt += weight * d_yaw * d_yaw;
        rhs.x -= weight * residual * n.x;
        rhs.y -= weight * residual * n.y;
        rhs.yaw -= weight * residual * d_yaw;
        matched += 1 / (1 + square(residual / MATCHED_WITHIN_M));
    }
    fit->information = (struct mat3){{{xx, xy, xt}, {xy, yy, yt}, {xt, yt, tt}}};
    fit->matched = matched;
    fit->paired = (double)problem->count;
    struct pose change =
        mat3_apply(mat3_inverse(mat3_sum(fit->information, problem->prior->information)), rhs);
    fit->pose = pose_plus(fit->pose, change);
    return is_shorter_than(change, CONVERGED_M);
}

/* Alternates between finding correspondences and solving for the pose, until the pose settles. */
static void iterate(struct icp_problem *problem, float radius_m, double tolerance_m)
{
    for (int iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
        struct pose before = problem->fit.pose;
        find_correspondences(problem, radius_m);
        for (int step = 0; step < MAX_STEPS_PER_ITERATION; step++)
            if (gauss_newton_step(problem, tolerance_m))
                break;
        if (is_shorter_than(pose_minus(problem->fit.pose, before), SAME_CORRESPONDENCES_M))
            return;
    }
}

static struct icp_result align(const struct surfel_map *target, const struct surfels *surfels,
                               struct pose start, const struct pose_prior *prior, bool coarse)
{
    struct icp_problem problem = {target, surfels, prior,
                                  xcalloc(surfels->count, sizeof(struct correspondence)),
                                  .fit = {start}};
    if (coarse)
        iterate(&problem, COARSE_RADIUS_M, COARSE_TOLERANCE_M);
    iterate(&problem, FINE_RADIUS_M, 0);
    free(problem.pairs);
    return problem.fit;
}

struct icp_result icp_coarse(const struct surfel_map *target, const struct surfels *surfels,
                             struct pose start, const struct pose_prior *prior)
{
    return align(target, surfels, start, prior, true);
}

struct icp_result icp_fine(const struct surfel_map *target, const struct surfels *surfels,
                           struct pose start, const struct pose_prior *prior)
{
    return align(target, surfels, start, prior, false);
}

struct mat3 icp_distinct_pose_metric(struct mat3 information)
{
    struct mat3 uncertainty = mat3_scaled(mat3_to_covariance(information), DISTINCT_CHI2);
    return mat3_inverse(mat3_sum(uncertainty, mat3_from_sigmas(DISTINCT_M, DISTINCT_RAD)));
}
