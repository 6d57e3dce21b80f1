#include "tools/cli/doctor/scan_motion.h"

/* A line is fitted to the points within this distance of a point. Far readings are sparser and
 * noisier, so the distance grows with the range. */
#define PATCH_RADIUS_M 0.15
#define PATCH_RADIUS_PER_M 0.06
#define MAX_PATCH_THICKNESS 0.35 /* the spread across the line, as a fraction of that along it */
/* The distance from its line at which a point counts half. It also grows with the range. */
#define RESIDUAL_M 0.02
#define RESIDUAL_PER_M 0.01
#define DAMPING 1.0 /* keeps the estimate still in a direction that no surface shows */
/* A match that turns further than this from its guess has found another symmetry of the room. */
#define MAX_CORRECTION_RAD radians(15)
#define MIN_FIT 0.4   /* the weighted fraction of the points that must lie on a line */
#define RIVAL_FIT 0.8 /* another rotation that reaches this fraction of the best fit is a rival */
/* A direction is known if this many points, and this fraction of all points, face it. Errors in the
 * normals of one straight wall stay well below the fraction. */
#define MIN_FACING_POINTS 8.0
#define MIN_FACING_FRACTION 0.1
enum { MIN_PATCH_POINTS = 4, ITERATIONS = 10 };

/* A short straight piece of a surface. */
struct patch {
    struct point centre, normal;
    double radius_m;
};
struct patches LIST_OF(struct patch);

/* A symmetric 2 x 2 matrix, and its eigenvalues with the direction of the larger one. */
struct scatter {
    double xx, xy, yy;
};
struct principal_axes {
    double major, minor, angle_rad;
};

/* The normal equations of one ICP step, for the unknowns x, y and yaw. */
struct match {
    struct pose motion;
    double hessian[3][3], gradient[3];
    double fit;     /* the sum of the points' weights */
    double noise_m; /* the weighted sum of their expected errors */
};

static struct principal_axes principal_axes_of(struct scatter s)
{
    double mean = (s.xx + s.yy) / 2, half_gap = hypot((s.xx - s.yy) / 2, s.xy);
    return (struct principal_axes){mean + half_gap, mean - half_gap,
                                   atan2(2 * s.xy, s.xx - s.yy) / 2};
}

static struct point unit_vector(double angle_rad)
{
    return point_towards((struct point){0, 0}, angle_rad, 1);
}

/* Adds the patch around `p`, unless its points are too few or do not form a line. */
static void add_patch(struct patches *patches, const struct points *scan, struct point p)
{
    double radius_m = PATCH_RADIUS_M + PATCH_RADIUS_PER_M * hypot(p.x, p.y), count = 0;
    struct point sum = {0, 0};
    struct scatter sums = {0, 0, 0};
    for (size_t i = 0; i < scan->count; i++) {
        double x = scan->at[i].x - p.x, y = scan->at[i].y - p.y;
        if (x * x + y * y > square(radius_m))
            continue;
        count++;
        sum = (struct point){sum.x + x, sum.y + y};
        sums = (struct scatter){sums.xx + x * x, sums.xy + x * y, sums.yy + y * y};
    }
    if (count < MIN_PATCH_POINTS)
        return;
    struct point mean = {sum.x / count, sum.y / count};
    struct principal_axes axes = principal_axes_of((struct scatter){
        sums.xx - sum.x * mean.x, sums.xy - sum.x * mean.y, sums.yy - sum.y * mean.y});
    if (axes.minor < square(MAX_PATCH_THICKNESS) * axes.major)
        LIST_ADD(patches, (struct patch){{p.x + mean.x, p.y + mean.y},
                                         unit_vector(axes.angle_rad + PI / 2),
                                         radius_m});
}

/* Returns NULL if `p` is outside the nearest patch. */
static const struct patch *nearest_patch(const struct patches *patches, struct point p)
{
    const struct patch *nearest = NULL;
    double least = INFINITY;
    for (size_t i = 0; i < patches->count; i++) {
        const struct patch *patch = &patches->at[i];
        double squared = square(p.x - patch->centre.x) + square(p.y - patch->centre.y);
        if (squared < least) {
            least = squared;
            nearest = patch;
        }
    }
    return nearest && least < square(nearest->radius_m) ? nearest : NULL;
}

/* Cauchy weights keep people and newly seen surfaces from pulling the match. */
static struct match linearise(const struct patches *before, const struct patches *after,
                              struct pose motion)
{
    struct match match = {motion};
    for (size_t i = 0; i < after->count; i++) {
        struct point p = point_from_frame(motion, after->at[i].centre);
        const struct patch *patch = nearest_patch(before, p);
        if (!patch)
            continue;
        struct point n = patch->normal, arm = {p.x - motion.x, p.y - motion.y};
        double residual_m = n.x * (p.x - patch->centre.x) + n.y * (p.y - patch->centre.y);
        double scale_m = RESIDUAL_M + RESIDUAL_PER_M * distance(p, position(motion));
        double weight = 1 / (1 + square(residual_m / scale_m));
        double jacobian[3] = {n.x, n.y, n.y * arm.x - n.x * arm.y};
        match.fit += weight;
        match.noise_m += weight * scale_m;
        for (int row = 0; row < 3; row++) {
            match.gradient[row] += weight * jacobian[row] * residual_m;
            for (int column = 0; column < 3; column++)
                match.hessian[row][column] += weight * jacobian[row] * jacobian[column];
        }
    }
    return match;
}

/* Solves the damped normal equations by Gauss-Jordan elimination, and returns the next estimate. */
static struct pose improve(struct match match)
{
    double(*h)[3] = match.hessian, *g = match.gradient;
    for (int i = 0; i < 3; i++)
        h[i][i] += DAMPING;
    for (int pivot = 0; pivot < 3; pivot++) {
        for (int row = 0; row < 3; row++) {
            double factor = row == pivot ? 0 : h[row][pivot] / h[pivot][pivot];
            g[row] -= factor * g[pivot];
            for (int column = 0; column < 3; column++)
                h[row][column] -= factor * h[pivot][column];
        }
    }
    return (struct pose){match.motion.x - g[0] / h[0][0], match.motion.y - g[1] / h[1][1],
                         match.motion.yaw - g[2] / h[2][2]};
}

static struct match refine(const struct patches *before, const struct patches *after,
                           struct pose guess)
{
    struct match match = linearise(before, after, guess);
    for (int i = 0; i < ITERATIONS; i++)
        match = linearise(before, after, improve(match));
    if (fabs(match.motion.yaw - guess.yaw) > MAX_CORRECTION_RAD)
        match.fit = 0;
    return match;
}

/* The rotation is unknown too, so it is first eliminated from the equations (Schur complement). */
static void find_known_axes(struct measured_motion *result, const struct match *match)
{
    const double(*h)[3] = match->hessian;
    double turn = h[2][2] + DAMPING;
    struct principal_axes axes = principal_axes_of(
        (struct scatter){h[0][0] - h[0][2] * h[0][2] / turn, h[0][1] - h[0][2] * h[1][2] / turn,
                         h[1][1] - h[1][2] * h[1][2] / turn});
    double needed = max_d(MIN_FACING_POINTS, MIN_FACING_FRACTION * match->fit);
    result->axes[0] = unit_vector(axes.angle_rad);
    result->axis_count = (size_t)(axes.major >= needed) + (size_t)(axes.minor >= needed);
    if (result->axis_count)
        result->deviation_m = match->noise_m / match->fit / sqrt(axes.major);
    if (result->axis_count == 2)
        result->axes[1] = point_towards((struct point){0, 0}, axes.angle_rad + PI / 2,
                                        sqrt(axes.minor / axes.major));
}

struct measured_motion scan_motion_find(const struct points *before, const struct points *after,
                                        const struct poses *guesses)
{
    struct patches earlier = {0}, later = {0};
    for (size_t i = 0; i < before->count; i++)
        add_patch(&earlier, before, before->at[i]);
    for (size_t i = 0; i < after->count; i++)
        add_patch(&later, after, after->at[i]);
    struct match *matches = xcalloc(guesses->count, sizeof *matches), best = {0};
    for (size_t i = 0; i < guesses->count; i++) {
        matches[i] = refine(&earlier, &later, guesses->at[i]);
        if (matches[i].fit > best.fit)
            best = matches[i];
    }
    struct measured_motion result = {
        best.fit > max_d(MIN_FACING_POINTS, MIN_FIT * (double)later.count), best.motion};
    for (size_t i = 0; i < guesses->count; i++)
        if (fabs(matches[i].motion.yaw - best.motion.yaw) > MAX_CORRECTION_RAD)
            result.found &= matches[i].fit < RIVAL_FIT * best.fit;
    if (result.found)
        find_known_axes(&result, &best);
    free(matches);
    free(earlier.at);
    free(later.at);
    return result;
}

double scan_motion_error_m(const struct measured_motion *measured, struct point expected)
{
    double x = measured->motion.x - expected.x, y = measured->motion.y - expected.y, sum = 0;
    for (size_t i = 0; i < measured->axis_count; i++)
        sum += square(measured->axes[i].x * x + measured->axes[i].y * y);
    return sqrt(sum);
}
