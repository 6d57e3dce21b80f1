#include "optimizer_d/lbfgs.h"

/* Less than a wall with its clearance, so that a step never jumps one. */
#define LONGEST_STEP_M 0.25
#define ROPE_SLACK 0.1       /* a push on one view-point carries about three further */
#define ENOUGH_DECREASE 1e-4 /* Armijo's share of what the slope promises */
#define CONVERGED 0.0002
enum { MEMORY = 6, MAX_HALVINGS = 8 };

struct vector {
    struct pose at[MAX_VIEWS];
};

struct descent {
    size_t count, remembered;
    struct vector moves[MEMORY], bends[MEMORY]; /* of the path, and of the gradient */
};

static double dot(const struct vector *a, const struct vector *b, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += a->at[i].x * b->at[i].x + a->at[i].y * b->at[i].y + a->at[i].yaw * b->at[i].yaw;
    return sum;
}

static struct pose plus(struct pose a, double scale, struct pose b)
{
    return (struct pose){a.x + scale * b.x, a.y + scale * b.y, a.yaw + scale * b.yaw};
}

static void add(struct vector *to, double scale, const struct vector *added, size_t count)
{
    for (size_t i = 0; i < count; i++)
        to->at[i] = plus(to->at[i], scale, added->at[i]);
}

/* Solves with the chain's Laplacian, which is tridiagonal, and scales. */
static struct vector as_rope(struct vector v, double scale, size_t count)
{
    static const struct pose zero = {0, 0, 0};
    double pivots[MAX_VIEWS] = {0};
    for (size_t i = 1; i + 1 < count; i++) {
        pivots[i] = 1 / (2 + ROPE_SLACK - pivots[i - 1]);
        v.at[i] = plus(zero, pivots[i], plus(v.at[i - 1], scale, v.at[i]));
    }
    for (size_t i = count - 2; i > 0; i--)
        v.at[i] = plus(v.at[i], pivots[i], v.at[i + 1]);
    return v;
}

/* The two-loop recursion (Nocedal 1980). Points uphill, as the gradient does. */
static struct vector newton_step(const struct descent *descent, struct vector v)
{
    size_t count = descent->count, end = descent->remembered,
           first = end > MEMORY ? end - MEMORY : 0;
    double shares[MEMORY], scale = 0.1;
    for (size_t n = end; n-- > first;) {
        const struct vector *move = &descent->moves[n % MEMORY],
                            *bend = &descent->bends[n % MEMORY];
        shares[n % MEMORY] = dot(move, &v, count) / dot(move, bend, count);
        add(&v, -shares[n % MEMORY], bend, count);
        if (n + 1 == end) {
            struct vector eased = as_rope(*bend, 1, count);
            scale = dot(move, bend, count) / dot(bend, &eased, count);
        }
    }
    v = as_rope(v, scale, count);
    for (size_t n = first; n < end; n++) {
        const struct vector *move = &descent->moves[n % MEMORY],
                            *bend = &descent->bends[n % MEMORY];
        add(&v, shares[n % MEMORY] - dot(bend, &v, count) / dot(move, bend, count), move, count);
    }
    return v;
}

static void remember(struct descent *descent, double scale, const struct vector *step,
                     const struct vector *before, const struct vector *after)
{
    struct vector move = {0}, bend = *after;
    add(&move, scale, step, descent->count);
    add(&bend, -1, before, descent->count);
    if (dot(&move, &bend, descent->count) < 1e-9) /* not convex here */
        return;
    descent->moves[descent->remembered % MEMORY] = move;
    descent->bends[descent->remembered++ % MEMORY] = bend;
}

static double first_length(const struct vector *step, size_t count)
{
    double longest_m = 0;
    for (size_t i = 0; i < count; i++)
        longest_m = max_d(longest_m, sqrt(square(step->at[i].x) + square(step->at[i].y) +
                                          square(step->at[i].yaw / 4)));
    return LONGEST_STEP_M / max_d(longest_m, LONGEST_STEP_M);
}

void descend(struct tape *tape, const struct problem *problem, struct poses *path, int64_t steps)
{
    size_t count = path->count;
    struct descent descent = {.count = count};
    struct vector gradient = {0}, tried, tried_gradient = {0};
    double value = objective_evaluate(tape, problem, path, gradient.at).objective;
    for (double fall = INFINITY; steps-- > 0 && fall > CONVERGED;) {
        struct vector step = problem->by_time ? newton_step(&descent, gradient) : gradient;
        double slope = dot(&step, &gradient, count), length = 2 * first_length(&step, count);
        for (int halvings = 0;; halvings++) {
            if (slope <= 0 || halvings == MAX_HALVINGS)
                return;
            length /= 2;
            for (size_t i = 0; i < count; i++)
                tried.at[i] = plus(path->at[i], -length, step.at[i]);
            fall = value - objective_evaluate(tape, problem, &(struct poses){tried.at, count},
                                              tried_gradient.at)
                               .objective;
            if (fall >= ENOUGH_DECREASE * length * slope)
                break;
        }
        remember(&descent, -length, &step, &gradient, &tried_gradient);
        for (size_t i = 0; i < count; i++)
            path->at[i] = tried.at[i];
        gradient = tried_gradient;
        value -= fall;
    }
}
