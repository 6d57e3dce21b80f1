#include "optimizer_d/objective.h"

#include <assert.h>

#define HEADING_WEIGHT 0.1 /* equation 15 has W = diag(1, 1, 0.1) */
/* Turning by one radian, with the braking for it, takes as long as driving this distance. */
#define TURN_COST_M_PER_RAD 0.2
/* Keeps the view-points evenly spaced. The length alone does not depend on their spacing. */
#define SPACING_WEIGHT 0.1
#define SMOOTHING 0.04           /* makes a norm differentiable at zero */
#define TURN_SMOOTHING_RAD2 0.04 /* makes turns below about 0.2 rad cost quadratically */
#define CLEARANCE_MARGIN_M 0.06  /* the penalty starts this far above the minimum clearance */
#define CLEARANCE_WEIGHT 20.0    /* cost per square metre of violation, at each sample */

static struct ad_var squared_norm(struct tape *tape, struct ad_var x, struct ad_var y)
{
    return ad_add(tape, ad_square(tape, x), ad_square(tape, y));
}

static struct ad_var smooth_sqrt(struct tape *tape, struct ad_var squared)
{
    return ad_sqrt(tape, ad_affine(tape, squared, 1, square(SMOOTHING)));
}

/* The first term of equation 15, without alpha: the sum of the squared W-norms of the steps between
 * view-points. */
static struct ad_var smoothness_term(struct tape *tape, const struct ad_pose *path, size_t count)
{
    struct ad_var sum = ad_constant(0);
    for (size_t i = 1; i < count; i++) {
        struct ad_var dx = ad_sub(tape, path[i].x, path[i - 1].x);
        struct ad_var dy = ad_sub(tape, path[i].y, path[i - 1].y);
        struct ad_var turn = ad_wrap(ad_sub(tape, path[i].yaw, path[i - 1].yaw));
        sum = ad_add(tape, sum, squared_norm(tape, dx, dy));
        sum = ad_add(tape, sum, ad_affine(tape, ad_square(tape, turn), HEADING_WEIGHT, 0));
    }
    return sum;
}

/* The driving time, expressed in metres: the length of the path plus a cost for each turn. The
 * angle of a turn is approximated by the distance between the unit directions before and after it.
 */
static struct ad_var time_term(struct tape *tape, const struct ad_pose *path, size_t count)
{
    struct ad_var sum = ad_constant(0);
    struct ad_var previous_x = ad_cos(tape, path[0].yaw);
    struct ad_var previous_y = ad_sin(tape, path[0].yaw);
    for (size_t i = 1; i < count; i++) {
        struct ad_var dx = ad_sub(tape, path[i].x, path[i - 1].x);
        struct ad_var dy = ad_sub(tape, path[i].y, path[i - 1].y);
        struct ad_var length_squared = squared_norm(tape, dx, dy);
        struct ad_var length = smooth_sqrt(tape, length_squared);
        struct ad_var direction_x = ad_div(tape, dx, length);
        struct ad_var direction_y = ad_div(tape, dy, length);
        struct ad_var turn_squared = squared_norm(tape, ad_sub(tape, direction_x, previous_x),
                                                  ad_sub(tape, direction_y, previous_y));
        struct ad_var turn =
            smooth_sqrt(tape, ad_affine(tape, turn_squared, 1, TURN_SMOOTHING_RAD2));
        struct ad_var turn_cost = ad_affine(tape, turn, TURN_COST_M_PER_RAD, 0);
        sum = ad_add(tape, sum, ad_add(tape, length, turn_cost));
        sum = ad_add(tape, sum, ad_affine(tape, length_squared, SPACING_WEIGHT, 0));
        previous_x = direction_x;
        previous_y = direction_y;
    }
    return sum;
}

/* Returns how far the clearance at a cell is below the preferred clearance, or a negative number if
 * it is above. An unknown cell always counts as a violation. */
static double cell_violation_m(const struct costmap *costmap, struct cell c)
{
    double violation_m =
        costmap->min_clearance_m + CLEARANCE_MARGIN_M - costmap_clearance(costmap, c);
    bool is_known = map_log_odds(&costmap->map, c) != 0;
    return is_known ? violation_m : max_d(violation_m, 2 * CLEARANCE_MARGIN_M);
}

/* Returns the violation in metres at a point between the view-points a and b. It is interpolated
 * bilinearly between the four nearest cell centres, so that it has a gradient. */
static struct ad_var clearance_violation(struct tape *tape, const struct costmap *costmap,
                                         struct ad_pose a, struct ad_pose b, double fraction)
{
    double cells_per_m = 1 / costmap->map.resolution_m;
    double corners[2][2]; /* indexed by row, then column */
    double max_violation_m = 0;
    struct point p = point_lerp((struct point){a.x.value, a.y.value},
                                (struct point){b.x.value, b.y.value}, fraction);
    struct cell c = {floor_to_int(p.x * cells_per_m - 0.5), floor_to_int(p.y * cells_per_m - 0.5)};
    for (int i = 0; i < 4; i++) {
        corners[i / 2][i % 2] = cell_violation_m(costmap, (struct cell){c.x + i % 2, c.y + i / 2});
        max_violation_m = max_d(max_violation_m, corners[i / 2][i % 2]);
    }
    if (max_violation_m == 0)
        return ad_constant(0);
    /* (u, v) is the position relative to the centre of the cell c, in cells. */
    struct ad_var u = ad_affine(tape, ad_lerp(tape, a.x, b.x, fraction), cells_per_m, -0.5 - c.x);
    struct ad_var v = ad_affine(tape, ad_lerp(tape, a.y, b.y, fraction), cells_per_m, -0.5 - c.y);
    struct ad_var low = ad_affine(tape, u, corners[0][1] - corners[0][0], corners[0][0]);
    struct ad_var high = ad_affine(tape, u, corners[1][1] - corners[1][0], corners[1][0]);
    return ad_add(tape, low, ad_mul(tape, v, ad_sub(tape, high, low)));
}

/* A quadratic penalty for passing close to obstacles or through unknown cells. The paper has no
 * such term. */
static struct ad_var clearance_term(struct tape *tape, const struct path_problem *problem,
                                    const struct ad_pose *path, size_t count)
{
    struct ad_var sum = ad_constant(0);
    for (size_t i = 1; i < count; i++) {
        for (int sample = 0; sample < problem->samples_per_segment; sample++) {
            struct ad_var violation =
                clearance_violation(tape, problem->costmap, path[i - 1], path[i],
                                    (double)sample / problem->samples_per_segment);
            if (violation.value > 0)
                sum = ad_add(tape, sum, ad_square(tape, violation));
        }
    }
    return ad_affine(tape, sum, CLEARANCE_WEIGHT, 0);
}

/* The set of views in Algorithm 1: the view-points and the samples, without the two ends. Returns
 * their number. */
static size_t views_along(struct tape *tape, const struct path_problem *problem,
                          const struct ad_pose *path, size_t count, struct ad_pose *views)
{
    size_t view_count = 0;
    for (size_t i = 1; i + 1 < count; i++)
        views[view_count++] = path[i];
    for (size_t i = 0; i < problem->sample_count; i++) {
        size_t segment = problem->samples[i].segment;
        assert(segment + 1 < count && view_count < MAX_VIEWS);
        struct ad_pose a = path[segment], b = path[segment + 1];
        double fraction = problem->samples[i].fraction;
        struct ad_var turn = ad_wrap(ad_sub(tape, b.yaw, a.yaw));
        struct ad_var x = ad_lerp(tape, a.x, b.x, fraction), y = ad_lerp(tape, a.y, b.y, fraction);
        views[view_count++] =
            (struct ad_pose){x, y, ad_add(tape, a.yaw, ad_affine(tape, turn, fraction, 0))};
    }
    return view_count;
}

/* Makes the inner view-points inputs of the tape. The two ends are constants, and so is every
 * view-point if the tape is NULL. */
static void put_on_tape(struct tape *tape, const struct poses *poses,
                        struct ad_pose path[MAX_VIEWS])
{
    assert(poses->count >= 2 && poses->count <= MAX_VIEWS);
    for (size_t i = 0; i < poses->count; i++) {
        bool is_free = tape && i > 0 && i + 1 < poses->count;
        path[i].x = is_free ? tape_input(tape, poses->at[i].x) : ad_constant(poses->at[i].x);
        path[i].y = is_free ? tape_input(tape, poses->at[i].y) : ad_constant(poses->at[i].y);
        path[i].yaw = is_free ? tape_input(tape, poses->at[i].yaw) : ad_constant(poses->at[i].yaw);
    }
}

size_t objective_views(const struct path_problem *problem, const struct poses *poses,
                       struct pose view_poses[MAX_VIEWS])
{
    struct ad_pose path[MAX_VIEWS] = {0}, views[MAX_VIEWS];
    put_on_tape(NULL, poses, path);
    size_t count = views_along(NULL, problem, path, poses->count, views);
    for (size_t i = 0; i < count; i++)
        view_poses[i] = (struct pose){views[i].x.value, views[i].y.value, views[i].yaw.value};
    return count;
}

struct objective_value objective_evaluate(struct tape *tape, const struct path_problem *problem,
                                          const struct poses *poses, struct pose *gradient)
{
    struct ad_pose path[MAX_VIEWS] = {0}, views[MAX_VIEWS] = {0};
    size_t count = poses->count;
    tape_clear(tape);
    put_on_tape(gradient ? tape : NULL, poses, path);
    size_t view_count = views_along(tape, problem, path, count, views);
    struct ad_var gain =
        fused_gain(tape, problem->kernel, problem->filter, views, view_count, &problem->boundary);
    struct ad_var travel =
        problem->minimize_time ? time_term(tape, path, count) : smoothness_term(tape, path, count);
    struct ad_var cost = problem->costmap
                             ? ad_add(tape, travel, clearance_term(tape, problem, path, count))
                             : travel;
    double alpha = problem->minimize_time ? 1 : problem->smoothness;
    struct ad_var total = ad_sub(tape, ad_affine(tape, cost, alpha, 0), gain); /* equation 15 */
    if (gradient)
        tape_backward(tape, total);
    for (size_t i = 0; gradient && i < count; i++)
        gradient[i] = (struct pose){tape_gradient(tape, path[i].x), tape_gradient(tape, path[i].y),
                                    tape_gradient(tape, path[i].yaw)};
    return (struct objective_value){total.value, gain.value, travel.value};
}
