#include "optimizer_d/lbfgs.h"

#include <assert.h>

/* Less than the width of a wall with its clearance, so that one step cannot cross a wall. */
#define MAX_STEP_M 0.25
#define STEP_RAD_PER_M 4 /* in the length of a step, this many radians count as one metre */
/* With this value, a gradient at one view-point also moves about three neighbours on each side. */
#define LAPLACIAN_DAMPING 0.1
#define INITIAL_SCALE 0.1    /* of the inverse Hessian, until there is a curvature estimate */
#define MIN_CURVATURE 1e-9   /* of s . y; below this the objective is not convex along the step */
#define ARMIJO_FRACTION 1e-4 /* of the predicted decrease, which a step must achieve */
#define MIN_DECREASE 0.0002  /* a smaller decrease of the objective means convergence */
enum { HISTORY_SIZE = 6, MAX_HALVINGS = 8 };

/* One number for each coordinate of each view-point. */
struct path_vector {
    struct pose at[MAX_VIEWS];
};

/* Ring buffers of the latest steps. */
struct history {
    size_t count;  /* of view-points */
    size_t stored; /* the number of pairs stored so far, including those overwritten */
    struct path_vector s[HISTORY_SIZE]; /* the changes of the path */
    struct path_vector y[HISTORY_SIZE]; /* the changes of the gradient */
};

static double dot(const struct path_vector *a, const struct path_vector *b, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += a->at[i].x * b->at[i].x + a->at[i].y * b->at[i].y + a->at[i].yaw * b->at[i].yaw;
    return sum;
}

static struct pose pose_add_scaled(struct pose a, double scale, struct pose b)
{
    return (struct pose){a.x + scale * b.x, a.y + scale * b.y, a.yaw + scale * b.yaw};
}

static void add_scaled(struct path_vector *to, double scale, const struct path_vector *added,
                       size_t count)
{
    for (size_t i = 0; i < count; i++)
        to->at[i] = pose_add_scaled(to->at[i], scale, added->at[i]);
}

/* Returns the solution x of (L + LAPLACIAN_DAMPING * I) x = scale * v, where L is the Laplacian of
 * the chain of view-points. This spreads a step smoothly along the path. The matrix is tridiagonal,
 * so the Thomas algorithm solves it. `v` must be zero at both ends. */
static struct path_vector precondition(struct path_vector v, double scale, size_t count)
{
    static const struct pose zero = {0, 0, 0};
    double inverse_pivots[MAX_VIEWS] = {0};
    for (size_t i = 1; i + 1 < count; i++) {
        inverse_pivots[i] = 1 / (2 + LAPLACIAN_DAMPING - inverse_pivots[i - 1]);
        v.at[i] =
            pose_add_scaled(zero, inverse_pivots[i], pose_add_scaled(v.at[i - 1], scale, v.at[i]));
    }
    for (size_t i = count - 2; i > 0; i--)
        v.at[i] = pose_add_scaled(v.at[i], inverse_pivots[i], v.at[i + 1]);
    return v;
}

/* Returns the approximate inverse Hessian times `v`, by the two-loop recursion. Like the gradient,
 * the result points uphill. */
static struct path_vector two_loop_recursion(const struct history *history, struct path_vector v)
{
    size_t count = history->count;
    size_t end = history->stored;
    size_t first = end > HISTORY_SIZE ? end - HISTORY_SIZE : 0;
    double alpha[HISTORY_SIZE];
    double scale = INITIAL_SCALE;
    for (size_t n = end; n-- > first;) {
        size_t slot = n % HISTORY_SIZE;
        const struct path_vector *s = &history->s[slot], *y = &history->y[slot];
        alpha[slot] = dot(s, &v, count) / dot(s, y, count);
        add_scaled(&v, -alpha[slot], y, count);
        if (n + 1 == end) {
            struct path_vector preconditioned_y = precondition(*y, 1, count);
            scale = dot(s, y, count) / dot(y, &preconditioned_y, count);
        }
    }
    v = precondition(v, scale, count);
    for (size_t n = first; n < end; n++) {
        size_t slot = n % HISTORY_SIZE;
        const struct path_vector *s = &history->s[slot], *y = &history->y[slot];
        double beta = dot(y, &v, count) / dot(s, y, count);
        add_scaled(&v, alpha[slot] - beta, s, count);
    }
    return v;
}

/* Stores the step scale * direction, unless the curvature along it is not positive. */
static void history_add(struct history *history, double scale, const struct path_vector *direction,
                        const struct path_vector *old_gradient,
                        const struct path_vector *new_gradient)
{
    struct path_vector s = {0}, y = *new_gradient;
    add_scaled(&s, scale, direction, history->count);
    add_scaled(&y, -1, old_gradient, history->count);
    if (dot(&s, &y, history->count) < MIN_CURVATURE)
        return;
    size_t slot = history->stored++ % HISTORY_SIZE;
    history->s[slot] = s;
    history->y[slot] = y;
}

/* Returns 1, or less if a full step would move a view-point more than MAX_STEP_M. */
static double initial_step_size(const struct path_vector *direction, size_t count)
{
    double longest_m = 0;
    for (size_t i = 0; i < count; i++) {
        struct pose step = direction->at[i];
        double step_m = sqrt(square(step.x) + square(step.y) + square(step.yaw / STEP_RAD_PER_M));
        longest_m = max_d(longest_m, step_m);
    }
    return MAX_STEP_M / max_d(longest_m, MAX_STEP_M);
}

void lbfgs_minimize(struct tape *tape, const struct path_problem *problem, struct poses *path,
                    int64_t max_iterations)
{
    size_t count = path->count;
    assert(count >= 2 && count <= MAX_VIEWS);
    struct history history = {.count = count};
    struct path_vector gradient = {0}, trial, trial_gradient = {0};
    const struct poses trial_path = {trial.at, count};
    double value = objective_evaluate(tape, problem, path, gradient.at).objective;
    double decrease = INFINITY;
    for (int64_t iteration = 0; iteration < max_iterations && decrease > MIN_DECREASE;
         iteration++) {
        struct path_vector uphill =
            problem->minimize_time ? two_loop_recursion(&history, gradient) : gradient;
        double slope = dot(&uphill, &gradient, count);
        double step_size = initial_step_size(&uphill, count);
        for (int halvings = 0;; halvings++) {
            if (slope <= 0 || halvings == MAX_HALVINGS)
                return;
            for (size_t i = 0; i < count; i++)
                trial.at[i] = pose_add_scaled(path->at[i], -step_size, uphill.at[i]);
            decrease =
                value - objective_evaluate(tape, problem, &trial_path, trial_gradient.at).objective;
            if (decrease >= ARMIJO_FRACTION * step_size * slope)
                break;
            step_size /= 2;
        }
        history_add(&history, -step_size, &uphill, &gradient, &trial_gradient);
        for (size_t i = 0; i < count; i++)
            path->at[i] = trial.at[i];
        gradient = trial_gradient;
        value -= decrease;
    }
}
