#include "optimizer_d/heading_sweeps.h"

#include <assert.h>

/* Costs and gains are in metres of driving. */
#define STOP_COST_M 0.3 /* braking, and speeding up again */
/* A missed cell of a closed region costs a trip back. An open frontier will be visited anyway. */
#define CLOSED_WEIGHT_M 1.0
#define OPEN_WEIGHT_M 0.03
/* A view of an open frontier is worth most if the sensor reaches this far beyond it. */
#define FULL_VIEW_DEPTH_M 2.0
#define USABLE_FOV_FRACTION 0.8 /* leaves a margin at the edges of the field of view */
#define FADE_RAD 0.6            /* beyond that edge, the gain falls to 0 over this angle */
#define INITIAL_PROBABILITY 0.2
/* One step of the descent changes a variable by at most this much. */
#define MAX_PROBABILITY_STEP 0.12
#define MAX_ANGLE_STEP_RAD 0.2
#define MAX_TURN_STEP_RAD 2.0 /* less than pi, so that the base turns in the intended direction */
#define MIN_SWEEP_RAD 0.05
enum { ITERATIONS = 30 };
enum { LEFT, RIGHT };

struct sweep {
    double heading_rad; /* of the path that arrives here */
    double turn_rad;    /* from that to the path that leaves */
    double probability;
    double angle_rad[2]; /* beyond the turn, for LEFT and RIGHT */
};

/* A cell that is visible from a view-point, but only with a sweep. */
struct sighting {
    size_t cell, view;
    int side;
    double angle_rad; /* the sweep that it needs */
    double quality;   /* from 0 to 1 */
};

struct sweep_problem {
    struct sweep sweeps[MAX_VIEWS];
    size_t count;
    struct LIST_OF(struct sighting) sightings; /* in the order of their cells */
    struct LIST_OF(double) weights_m;          /* for each cell */
    double half_fov_rad, range_m, cost_m_per_rad;
};

static void add_sightings(struct sweep_problem *problem, const struct poses *path,
                          const struct boundary_cell *cell, const struct visibility *visibility)
{
    double seen = 0; /* without any sweep */
    for (size_t view = 0; view < problem->count; view++) {
        struct point from = position(path->at[view]);
        if (!visibility_contains(visibility, from))
            continue;
        const struct sweep *sweep = &problem->sweeps[view];
        double angle =
            wrap_angle(bearing(from, cell->centre) - sweep->heading_rad - sweep->turn_rad / 2);
        double needed_rad = fabs(angle) - fabs(sweep->turn_rad) / 2 - problem->half_fov_rad;
        double beyond_m = problem->range_m - distance(from, cell->centre);
        double quality = cell->is_open ? min_d(beyond_m / FULL_VIEW_DEPTH_M, 1) : 1;
        if (needed_rad <= 0)
            seen = max_d(seen, quality);
        else
            LIST_ADD(&problem->sightings,
                     (struct sighting){problem->weights_m.count, view, angle > 0 ? LEFT : RIGHT,
                                       needed_rad, quality});
    }
    LIST_ADD(&problem->weights_m, (cell->is_open ? OPEN_WEIGHT_M : CLOSED_WEIGHT_M) * (1 - seen));
}

/* A sweep on the tape. */
struct ad_sweep {
    struct ad_var probability, angle_rad[2];
};

/* The robot turns to each side and back, or once round if that is shorter. */
static struct ad_var expected_cost(struct tape *tape, const struct sweep_problem *problem,
                                   struct ad_sweep sweep)
{
    struct ad_var both = ad_add(tape, sweep.angle_rad[LEFT], sweep.angle_rad[RIGHT]);
    struct ad_var cost =
        ad_affine(tape, ad_min(both, ad_constant(PI)), 2 * problem->cost_m_per_rad, STOP_COST_M);
    return ad_mul(tape, sweep.probability, cost);
}

/* The expected time of the sweeps, plus each cell's weight times the chance that all miss it. */
static struct ad_var sweep_objective(struct tape *tape, const struct sweep_problem *problem,
                                     const struct ad_sweep *sweeps)
{
    struct ad_var sum = ad_constant(0);
    for (size_t view = 0; view < problem->count; view++)
        sum = ad_add(tape, sum, expected_cost(tape, problem, sweeps[view]));
    for (size_t i = 0, cell = 0; cell < problem->weights_m.count; cell++) {
        struct ad_var missed = ad_constant(problem->weights_m.at[cell]);
        for (; i < problem->sightings.count && problem->sightings.at[i].cell == cell; i++) {
            struct sighting sighting = problem->sightings.at[i];
            struct ad_sweep sweep = sweeps[sighting.view];
            if (missed.value == 0)
                continue;
            struct ad_var filter =
                ad_clamp(ad_affine(tape, sweep.angle_rad[sighting.side], 1 / FADE_RAD,
                                   1 - sighting.angle_rad / FADE_RAD),
                         0, 1);
            struct ad_var chance = ad_mul(tape, sweep.probability, filter);
            missed = ad_mul(tape, missed, ad_affine(tape, chance, -sighting.quality, 1));
        }
        sum = ad_add(tape, sum, missed);
    }
    return sum;
}

/* One step of projected gradient descent. The objective has corners, so the steps are clipped, and
 * `scale` shrinks them towards the end. */
static void descend(struct tape *tape, struct sweep_problem *problem, double scale)
{
    struct ad_sweep inputs[MAX_VIEWS] = {0};
    tape_clear(tape);
    for (size_t i = 0; i < problem->count; i++) {
        inputs[i].probability = tape_input(tape, problem->sweeps[i].probability);
        for (int side = LEFT; side <= RIGHT; side++)
            inputs[i].angle_rad[side] = tape_input(tape, problem->sweeps[i].angle_rad[side]);
    }
    tape_backward(tape, sweep_objective(tape, problem, inputs));
    for (size_t i = 0; i < problem->count; i++) {
        struct sweep *sweep = &problem->sweeps[i];
        for (int side = LEFT; side <= RIGHT && sweep->probability > 0; side++) {
            double slope = tape_gradient(tape, inputs[i].angle_rad[side]) /
                           (sweep->probability * 2 * problem->cost_m_per_rad);
            double step_rad = scale * MAX_ANGLE_STEP_RAD * clamp(slope, -1, 1);
            sweep->angle_rad[side] = clamp(sweep->angle_rad[side] - step_rad, 0, PI);
        }
        double slope = tape_gradient(tape, inputs[i].probability) / STOP_COST_M;
        sweep->probability =
            clamp(sweep->probability - MAX_PROBABILITY_STEP * clamp(slope, -1, 1), 0, 1);
    }
}

/* Appends the view-points for a rotation by `angle` radians, and updates `pose`. */
static void add_rotation(struct poses *out, struct pose *pose, double angle)
{
    int steps = (int)ceil(fabs(angle) / MAX_TURN_STEP_RAD);
    for (int i = 0; i < steps; i++) {
        pose->yaw += angle / steps;
        LIST_ADD(out, *pose);
    }
}

/* The robot first looks away from the path's turn, and then beyond it. The base makes the last part
 * of each rotation by itself, as it turns onto the path. */
static void add_sweep(const struct sweep *sweep, struct pose pose, struct poses *out)
{
    double sign = sweep->turn_rad < 0 ? -1 : 1;
    double beyond_rad = sweep->angle_rad[sign > 0 ? LEFT : RIGHT];
    double away_rad = sweep->angle_rad[sign > 0 ? RIGHT : LEFT];
    if (beyond_rad + away_rad > PI) {
        add_rotation(out, &pose, sign * (2 * PI - MAX_TURN_STEP_RAD) + sweep->turn_rad);
        return;
    }
    away_rad = away_rad < MIN_SWEEP_RAD ? 0 : away_rad;
    add_rotation(out, &pose, -sign * away_rad);
    if (beyond_rad >= MIN_SWEEP_RAD)
        add_rotation(out, &pose, sign * (away_rad + beyond_rad) + sweep->turn_rad);
}

/* Each sweep starts just wide enough for all that is visible from it. */
static void set_up_sweeps(struct sweep_problem *problem, struct poses *path,
                          const struct boundary_cells *boundary,
                          const struct visibilities *visibilities)
{
    for (size_t i = 0; i < problem->count; i++) {
        double leaving_rad = bearing(position(path->at[i]), position(path->at[i + 1]));
        problem->sweeps[i] = (struct sweep){
            path->at[i].yaw, wrap_angle(leaving_rad - path->at[i].yaw), INITIAL_PROBABILITY};
        if (i + 1 < problem->count)
            path->at[i + 1].yaw = leaving_rad;
    }
    for (size_t cell = 0; cell < boundary->count; cell++)
        add_sightings(problem, path, &boundary->at[cell], &visibilities->at[cell]);
    for (size_t i = 0; i < problem->sightings.count; i++) {
        struct sighting sighting = problem->sightings.at[i];
        double *angle_rad = &problem->sweeps[sighting.view].angle_rad[sighting.side];
        if (problem->weights_m.at[sighting.cell] > 0)
            *angle_rad = max_d(*angle_rad, sighting.angle_rad);
    }
}

void heading_sweeps_add(struct poses *path, const struct boundary_cells *boundary,
                        const struct visibilities *visibilities, const struct settings *settings)
{
    assert(visibilities->count == boundary->count && path->count > 0 && path->count <= MAX_VIEWS);
    struct sweep_problem problem = {
        .count = path->count - 1,
        .half_fov_rad = USABLE_FOV_FRACTION * radians(settings->lidar.fov_deg) / 2,
        .range_m = settings->lidar.range_m,
        .cost_m_per_rad = settings->robot.wheel_speed_mps / settings->robot.turn_rate_rps};
    struct tape tape = {0};
    struct poses out = {0};
    set_up_sweeps(&problem, path, boundary, visibilities);
    for (int i = 0; i < ITERATIONS; i++)
        descend(&tape, &problem, 1 - (double)i / ITERATIONS);
    for (size_t i = 0; i < path->count; i++) {
        LIST_ADD(&out, path->at[i]);
        if (i < problem.count && problem.sweeps[i].probability > 0.5)
            add_sweep(&problem.sweeps[i], path->at[i], &out);
    }
    tape_free(&tape);
    free(problem.sightings.at);
    free(problem.weights_m.at);
    free(path->at);
    *path = out;
}
