#include "mapper_d/backend/graph_optimizer.h"

#include <suitesparse/cs.h>

/* The chi squared at which a fallible edge has lost half its weight. */
#define DOUBTFUL 30.0
/* A step this long can only come from rounding. */
#define ABSURD_STEP 1e3
/* Odometry that is worse than this is broken, and no use corrected either. */
#define MAX_SCALE_ERROR 0.25
#define MAX_BIAS_RAD_S 0.02

/* The normal equations. The calibration touches every node, so it is kept out of the sparse part:
 * the nodes' step is solved for together with its response to each of the calibration's values. */
struct system {
    size_t first_free, count;
    cs_di *upper;            /* the blocks between free nodes, as triplets */
    struct matrix *diagonal; /* by node */
    struct matrix *coupling; /* of each node with the calibration */
    struct pose *pull;       /* on each node */
    struct matrix certainty; /* of the calibration */
    struct pose calibration_pull;
    double *solved; /* four columns of three values a node: the three responses, then the step */
};

/* Unlike pose_plus and pose_minus this wraps no angle. */
static void subtract(struct pose *from, struct pose amount)
{
    *from = (struct pose){from->x - amount.x, from->y - amount.y, from->yaw - amount.yaw};
}

static void add_block(struct system *system, size_t row, size_t column, struct matrix block)
{
    for (int i = 0; i < 3; i++)
        for (int j = row == column ? i : 0; j < 3; j++)
            if (!cs_di_entry(system->upper, 3 * (int)row + i, 3 * (int)column + j, block.at[i][j]))
                die(EXIT_FAULT, "out of memory for the pose graph");
}

static void add_edge(struct system *system, const struct graph *graph, const struct edge *edge,
                     bool trusted)
{
    struct pose from = graph->nodes.at[edge->from].pose, to = graph->nodes.at[edge->to].pose;
    struct pose residual = graph_residual(graph, edge);
    double weight = trusted ? 1 : 1 / (1 + matrix_form(edge->information, residual) / DOUBTFUL);
    struct matrix information = matrix_scaled(edge->information, weight);
    struct matrix by_to = matrix_rotation(-from.yaw);
    struct matrix lever = matrix_lever((struct point){to.x - from.x, to.y - from.y});
    struct matrix jacobians[] = {matrix_scaled(matrix_product(by_to, lever), -1), by_to};
    struct matrix by_calibration = matrix_scaled(edge->sensitivity, -1);
    size_t ends[] = {edge->from, edge->to};
    for (int end = 0; end < 2; end++) {
        if (ends[end] < system->first_free)
            continue;
        size_t row = ends[end] - system->first_free;
        struct matrix weighed = matrix_product(matrix_transposed(jacobians[end]), information);
        subtract(&system->pull[row], matrix_apply(weighed, residual));
        system->diagonal[row] =
            matrix_sum(system->diagonal[row], matrix_product(weighed, jacobians[end]));
        system->coupling[row] =
            matrix_sum(system->coupling[row], matrix_product(weighed, by_calibration));
        if (ends[end] < ends[!end])
            add_block(system, row, ends[!end] - system->first_free,
                      matrix_product(weighed, jacobians[!end]));
    }
    struct matrix weighed = matrix_product(matrix_transposed(by_calibration), information);
    subtract(&system->calibration_pull, matrix_apply(weighed, residual));
    system->certainty = matrix_sum(system->certainty, matrix_product(weighed, by_calibration));
}

static double *solved_at(const struct system *system, size_t column, size_t node)
{
    return system->solved + 3 * (column * system->count + node);
}

static void fill_columns(struct system *system)
{
    for (size_t node = 0; node < system->count; node++) {
        double pull[] = {system->pull[node].x, system->pull[node].y, system->pull[node].yaw};
        for (size_t column = 0; column < 4; column++)
            for (size_t row = 0; row < 3; row++)
                solved_at(system, column, node)[row] =
                    column < 3 ? system->coupling[node].at[row][column] : pull[row];
    }
}

static bool solve(struct system *system)
{
    for (size_t i = 0; i < system->count; i++)
        add_block(system, i, i, system->diagonal[i]);
    fill_columns(system);
    cs_di *matrix = cs_di_compress(system->upper);
    cs_dis *order = matrix && cs_di_dupl(matrix) ? cs_di_schol(1, matrix) : NULL;
    cs_din *factor = order ? cs_di_chol(matrix, order) : NULL;
    int size = 3 * (int)system->count;
    double *permuted = xcalloc((size_t)size, sizeof *permuted);
    for (size_t column = 0; factor && column < 4; column++) {
        cs_di_ipvec(order->pinv, solved_at(system, column, 0), permuted, size);
        cs_di_lsolve(factor->L, permuted);
        cs_di_ltsolve(factor->L, permuted);
        cs_di_pvec(order->pinv, permuted, solved_at(system, column, 0), size);
    }
    bool solved = factor != NULL;
    for (int i = 0; i < size; i++)
        solved = solved && fabs(solved_at(system, 3, 0)[i]) < ABSURD_STEP;
    free(permuted);
    cs_di_nfree(factor);
    cs_di_sfree(order);
    cs_di_spfree(matrix);
    return solved;
}

static struct pose step_of(const struct system *system, size_t node)
{
    const double *step = solved_at(system, 3, node);
    return (struct pose){step[0], step[1], step[2]};
}

static struct matrix response_of(const struct system *system, size_t node)
{
    struct matrix response;
    for (size_t column = 0; column < 3; column++)
        for (size_t row = 0; row < 3; row++)
            response.at[row][column] = solved_at(system, column, node)[row];
    return response;
}

/* By the Schur complement. Returns the change. */
static struct pose recalibrate(const struct system *system, struct calibration *calibration)
{
    struct matrix prior = matrix_inverse(calibration_unknown().covariance);
    struct matrix certainty = matrix_sum(system->certainty, prior);
    struct pose pull = system->calibration_pull, before = calibration->value;
    subtract(&pull, matrix_apply(prior, before));
    for (size_t i = 0; i < system->count; i++) {
        struct matrix coupling = matrix_transposed(system->coupling[i]);
        subtract(&pull, matrix_apply(coupling, step_of(system, i)));
        certainty = matrix_sum(certainty,
                               matrix_scaled(matrix_product(coupling, response_of(system, i)), -1));
    }
    calibration->covariance = matrix_inverse(certainty);
    struct pose after = pose_plus(before, matrix_apply(calibration->covariance, pull));
    calibration->value = (struct pose){clamp(after.x, -MAX_SCALE_ERROR, MAX_SCALE_ERROR),
                                       clamp(after.y, -MAX_SCALE_ERROR, MAX_SCALE_ERROR),
                                       clamp(after.yaw, -MAX_BIAS_RAD_S, MAX_BIAS_RAD_S)};
    return pose_minus(calibration->value, before);
}

static double move_nodes(const struct system *system, struct graph *graph)
{
    struct pose change =
        system->first_free == 1 ? recalibrate(system, &graph->calibration) : (struct pose){0, 0, 0};
    double longest_m = 0;
    for (size_t i = 0; i < system->count; i++) {
        struct node *node = &graph->nodes.at[system->first_free + i];
        struct pose step = step_of(system, i);
        subtract(&step, matrix_apply(response_of(system, i), change));
        node->pose = pose_plus(node->pose, step);
        longest_m = max_d(longest_m, hypot(step.x, step.y));
    }
    return longest_m;
}

double graph_relax(struct graph *graph, size_t first_free, size_t first_trusted)
{
    if (first_free >= graph->nodes.count)
        return 0;
    size_t count = graph->nodes.count - first_free;
    size_t first_edge = graph->nodes.at[first_free].first_edge;
    int size = 3 * (int)count, entries = 9 * (int)(graph->edges.count - first_edge) + 2 * size;
    struct system system = {first_free,
                            count,
                            cs_di_spalloc(size, size, entries, 1, 1),
                            xcalloc(count, sizeof *system.diagonal),
                            xcalloc(count, sizeof *system.coupling),
                            xcalloc(count, sizeof *system.pull),
                            .solved = xcalloc(12 * count, sizeof *system.solved)};
    for (size_t i = first_edge; i < graph->edges.count; i++)
        add_edge(&system, graph, &graph->edges.at[i],
                 !graph->edges.at[i].fallible || i >= first_trusted);
    double longest_m = solve(&system) ? move_nodes(&system, graph) : 0;
    cs_di_spfree(system.upper);
    free(system.diagonal);
    free(system.coupling);
    free(system.pull);
    free(system.solved);
    return longest_m;
}
