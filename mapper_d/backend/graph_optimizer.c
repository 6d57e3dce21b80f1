#include "mapper_d/backend/graph_optimizer.h"

#include <assert.h>
#include <suitesparse/cs.h>

/* The chi squared at which the Cauchy loss halves the weight of a robust edge. */
#define CAUCHY_CHI2 30.0
/* A step this long, in metres or radians, can only come from rounding errors. */
#define MAX_STEP 1e3
/* Limits of the calibration. Odometry with larger errors is broken, and no correction would
 * help. */
#define MAX_SCALE_ERROR 0.25
#define MAX_BIAS_RAD_S 0.02

/* The columns of the right-hand side: one for each calibration parameter, and then the step. */
enum { STEP_COLUMN = 3, COLUMNS = 4 };

/* The normal equations H * step = rhs, in blocks of 3 x 3. The calibration is coupled with every
 * node, so it is kept out of the sparse matrix. The sparse part is solved for the step of the
 * nodes, and for the response of that step to each calibration parameter. */
struct normal_equations {
    size_t first_free, count; /* the nodes that may move */
    cs_di *upper;             /* the upper triangle of H for those nodes, as triplets */
    struct mat3 *diagonal;    /* for each node, its block on the diagonal of H */
    struct mat3 *coupling;    /* for each node, its block with the calibration */
    struct pose *rhs;         /* for each node */
    struct mat3 calibration_information;
    struct pose calibration_rhs; /* a vector, ordered as in calibration_to_vector */
    double *solved;              /* COLUMNS columns of three values per node, solved in place */
    cs_dis *order;               /* the fill-reducing ordering of H */
    cs_din *factor;              /* its Cholesky factor; NULL if there is none */
};

/* The linear algebra needs the calibration as a vector, and mat3.h uses struct pose for vectors. */
static struct pose calibration_to_vector(struct odometry_calibration calibration)
{
    return (struct pose){calibration.distance_scale, calibration.turn_scale,
                         calibration.gyro_bias_rad_s};
}

static struct odometry_calibration clamped_calibration(struct pose vector)
{
    return (struct odometry_calibration){
        .distance_scale = clamp(vector.x, -MAX_SCALE_ERROR, MAX_SCALE_ERROR),
        .turn_scale = clamp(vector.y, -MAX_SCALE_ERROR, MAX_SCALE_ERROR),
        .gyro_bias_rad_s = clamp(vector.yaw, -MAX_BIAS_RAD_S, MAX_BIAS_RAD_S),
    };
}

/* Vector subtraction. Unlike pose_minus, it does not wrap the third component. */
static void subtract(struct pose *from, struct pose amount)
{
    *from = (struct pose){from->x - amount.x, from->y - amount.y, from->yaw - amount.yaw};
}

static void add_block(struct normal_equations *system, size_t row, size_t column, struct mat3 block)
{
    for (int i = 0; i < 3; i++)
        for (int j = row == column ? i : 0; j < 3; j++)
            if (!cs_di_entry(system->upper, 3 * (int)row + i, 3 * (int)column + j, block.at[i][j]))
                die(EXIT_FAULT, "out of memory for the pose graph");
}

/* Linearizes one edge, and adds its terms to the normal equations. */
static void add_edge(struct normal_equations *system, const struct pose_graph *graph,
                     const struct graph_edge *edge, bool trusted)
{
    assert(edge->from < edge->to && edge->to < graph->nodes.count);
    struct pose from = graph->nodes.at[edge->from].pose, to = graph->nodes.at[edge->to].pose;
    struct pose residual = pose_graph_residual(graph, edge);
    double chi_squared = mat3_quadratic_form(edge->information, residual);
    double weight = trusted ? 1 : 1 / (1 + chi_squared / CAUCHY_CHI2);
    struct mat3 information = mat3_scaled(edge->information, weight);
    struct mat3 jacobian_to = mat3_rotation(-from.yaw);
    struct mat3 lever = mat3_compose_jacobian((struct point){to.x - from.x, to.y - from.y});
    struct mat3 jacobian_from = mat3_scaled(mat3_product(jacobian_to, lever), -1);
    struct mat3 jacobians[] = {jacobian_from, jacobian_to};
    struct mat3 jacobian_calibration = mat3_scaled(edge->sensitivity, -1);
    size_t ends[] = {edge->from, edge->to};
    for (int end = 0; end < 2; end++) {
        if (ends[end] < system->first_free)
            continue;
        size_t row = ends[end] - system->first_free;
        struct mat3 weighted_transpose = mat3_product(mat3_transposed(jacobians[end]), information);
        subtract(&system->rhs[row], mat3_apply(weighted_transpose, residual));
        system->diagonal[row] =
            mat3_sum(system->diagonal[row], mat3_product(weighted_transpose, jacobians[end]));
        system->coupling[row] =
            mat3_sum(system->coupling[row], mat3_product(weighted_transpose, jacobian_calibration));
        if (ends[end] < ends[!end])
            add_block(system, row, ends[!end] - system->first_free,
                      mat3_product(weighted_transpose, jacobians[!end]));
    }
    struct mat3 weighted_transpose =
        mat3_product(mat3_transposed(jacobian_calibration), information);
    subtract(&system->calibration_rhs, mat3_apply(weighted_transpose, residual));
    system->calibration_information = mat3_sum(
        system->calibration_information, mat3_product(weighted_transpose, jacobian_calibration));
}

static double *solved_at(const struct normal_equations *system, size_t column, size_t node)
{
    return system->solved + 3 * (column * system->count + node);
}

static void fill_columns(struct normal_equations *system)
{
    for (size_t node = 0; node < system->count; node++) {
        double rhs[] = {system->rhs[node].x, system->rhs[node].y, system->rhs[node].yaw};
        for (size_t column = 0; column < COLUMNS; column++)
            for (size_t row = 0; row < 3; row++)
                solved_at(system, column, node)[row] =
                    column < STEP_COLUMN ? system->coupling[node].at[row][column] : rhs[row];
    }
}

/* Solves for all columns by sparse Cholesky factorization. Returns false if that fails. */
static bool solve(struct normal_equations *system)
{
    for (size_t i = 0; i < system->count; i++)
        add_block(system, i, i, system->diagonal[i]);
    fill_columns(system);
    cs_di *hessian = cs_di_compress(system->upper);
    cs_dis *order = hessian && cs_di_dupl(hessian) ? cs_di_schol(1, hessian) : NULL;
    cs_din *factor = order ? cs_di_chol(hessian, order) : NULL;
    system->order = order;
    system->factor = factor;
    int size = 3 * (int)system->count;
    double *permuted = xcalloc((size_t)size, sizeof *permuted);
    for (size_t column = 0; factor && column < COLUMNS; column++) {
        cs_di_ipvec(order->pinv, solved_at(system, column, 0), permuted, size);
        cs_di_lsolve(factor->L, permuted);
        cs_di_ltsolve(factor->L, permuted);
        cs_di_pvec(order->pinv, permuted, solved_at(system, column, 0), size);
    }
    bool solved = factor != NULL;
    for (int i = 0; i < size; i++)
        solved = solved && fabs(solved_at(system, STEP_COLUMN, 0)[i]) < MAX_STEP;
    free(permuted);
    cs_di_spfree(hessian);
    return solved;
}

/* The step of a node if the calibration does not change. */
static struct pose step_of(const struct normal_equations *system, size_t node)
{
    const double *step = solved_at(system, STEP_COLUMN, node);
    return (struct pose){step[0], step[1], step[2]};
}

/* The matrix that a change of the calibration is multiplied by, and then subtracted from that
 * step. */
static struct mat3 response_of(const struct normal_equations *system, size_t node)
{
    struct mat3 response;
    for (size_t column = 0; column < 3; column++)
        for (size_t row = 0; row < 3; row++)
            response.at[row][column] = solved_at(system, column, node)[row];
    return response;
}

/* Updates the calibration by the Schur complement. Returns the change as a vector. */
static struct pose recalibrate(const struct normal_equations *system,
                               struct calibration_estimate *calibration)
{
    struct mat3 prior = mat3_inverse(odometry_calibration_prior().covariance);
    struct mat3 calibration_information = mat3_sum(system->calibration_information, prior);
    struct pose rhs = system->calibration_rhs, before = calibration_to_vector(calibration->value);
    subtract(&rhs, mat3_apply(prior, before));
    for (size_t i = 0; i < system->count; i++) {
        struct mat3 coupling = mat3_transposed(system->coupling[i]);
        subtract(&rhs, mat3_apply(coupling, step_of(system, i)));
        calibration_information =
            mat3_sum(calibration_information,
                     mat3_scaled(mat3_product(coupling, response_of(system, i)), -1));
    }
    calibration->covariance = mat3_inverse(calibration_information);
    struct pose after = pose_plus(before, mat3_apply(calibration->covariance, rhs));
    calibration->value = clamped_calibration(after);
    return pose_minus(calibration_to_vector(calibration->value), before);
}

/* Applies the solution. Returns the largest move of a node, in metres. */
static double move_nodes(const struct normal_equations *system, struct pose_graph *graph)
{
    struct pose change =
        system->first_free == 1 ? recalibrate(system, &graph->calibration) : (struct pose){0, 0, 0};
    double longest_m = 0;
    for (size_t i = 0; i < system->count; i++) {
        struct graph_node *node = &graph->nodes.at[system->first_free + i];
        struct pose step = step_of(system, i);
        subtract(&step, mat3_apply(response_of(system, i), change));
        node->pose = pose_plus(node->pose, step);
        longest_m = max_d(longest_m, hypot(step.x, step.y));
    }
    return longest_m;
}

/* Linearizes the graph for the nodes from `first_free` on. Release with system_free. */
static struct normal_equations system_new(const struct pose_graph *graph, size_t first_free,
                                          size_t first_trusted)
{
    size_t count = graph->nodes.count - first_free;
    size_t first_edge = graph->nodes.at[first_free].first_edge;
    int size = 3 * (int)count, entries = 9 * (int)(graph->edges.count - first_edge) + 2 * size;
    struct normal_equations system = {first_free,
                                      count,
                                      cs_di_spalloc(size, size, entries, 1, 1),
                                      xcalloc(count, sizeof *system.diagonal),
                                      xcalloc(count, sizeof *system.coupling),
                                      xcalloc(count, sizeof *system.rhs),
                                      .solved =
                                          xcalloc(count * 3 * COLUMNS, sizeof *system.solved)};
    for (size_t i = first_edge; i < graph->edges.count; i++)
        add_edge(&system, graph, &graph->edges.at[i],
                 !graph->edges.at[i].robust || i >= first_trusted);
    return system;
}

static void system_free(struct normal_equations *system)
{
    cs_di_nfree(system->factor);
    cs_di_sfree(system->order);
    cs_di_spfree(system->upper);
    free(system->diagonal);
    free(system->coupling);
    free(system->rhs);
    free(system->solved);
}

double pose_graph_optimize(struct pose_graph *graph, size_t first_free, size_t first_trusted)
{
    assert(first_free >= 1); /* the first node fixes the map frame */
    if (first_free >= graph->nodes.count)
        return 0;
    struct normal_equations system = system_new(graph, first_free, first_trusted);
    double longest_m = solve(&system) ? move_nodes(&system, graph) : 0;
    system_free(&system);
    return longest_m;
}

/* One diagonal entry of the inverse of H. With H = L * L^T, it is the squared length of L^-1 * e,
 * where e is the unit vector of that row. */
static double inverse_diagonal(const struct normal_equations *system, size_t row)
{
    size_t size = 3 * system->count;
    double *column = xcalloc(size, sizeof *column), sum = 0;
    column[system->order->pinv[row]] = 1;
    cs_di_lsolve(system->factor->L, column);
    for (size_t i = 0; i < size; i++)
        sum += square(column[i]);
    free(column);
    return sum;
}

void pose_graph_position_sigmas(const struct pose_graph *graph, const size_t *nodes, size_t count,
                                double *sigmas_m)
{
    if (count == 0)
        return;
    struct normal_equations system = system_new(graph, 1, TRUST_NONE);
    bool solved = solve(&system);
    for (size_t i = 0; i < count; i++) {
        assert(nodes[i] >= 1 && nodes[i] < graph->nodes.count);
        size_t row = nodes[i] - 1;
        struct mat3 by_calibration =
            mat3_propagate(response_of(&system, row), graph->calibration.covariance);
        sigmas_m[i] = solved ? sqrt(inverse_diagonal(&system, 3 * row) +
                                    inverse_diagonal(&system, 3 * row + 1) +
                                    by_calibration.at[0][0] + by_calibration.at[1][1])
                             : 0;
    }
    system_free(&system);
}
