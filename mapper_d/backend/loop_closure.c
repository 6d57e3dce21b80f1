#include "mapper_d/backend/loop_closure.h"

#include "mapper_d/backend/relative_covariance.h"
#include "mapper_d/backend/slip_closure.h"
#include "mapper_d/frontend/correlative_scan_matcher.h"

#include <assert.h>

/* Submaps that are further apart than this overlap too little to be matched. */
#define MAX_CANDIDATE_DISTANCE_M 4.0
/* A search window extends this many standard deviations, which allows for systematic errors. */
#define WINDOW_SIGMAS 4.0
#define MIN_WINDOW_M 0.1
#define MIN_WINDOW_RAD 0.03
#define MAX_WINDOW_M 8.0
#define MAX_WINDOW_RAD 0.6
/* The corners of the square window are sqrt(2) radii from its centre; this is rounded up. */
#define CORNER_FACTOR 1.5
/* ICP alone converges within a window of this radius. A larger one needs the correlative search. */
#define ICP_WINDOW_M 0.3
/* Standard deviations of the prior for such an ICP match. */
#define ICP_SIGMA_M 0.05
#define ICP_SIGMA_RAD 0.03
/* Standard deviations, in metres and radians, of the two priors in resolve_degeneracy. */
#define WEAK_PRIOR_SIGMA 0.5
#define REFINE_SIGMA 0.1
/* Each match of a featureless corridor has a slightly different axis, so several precise ones would
 * seem to measure a slip along it. Matches across a slip edge get this much more uncertainty. */
#define ACROSS_SLIP_SIGMA_M 0.02
/* A grid places a wall only to about a cell, however many surfels match it. */
#define GRID_SIGMA_M 0.02
#define GRID_SIGMA_RAD 0.005
/* The standard deviations of a node that has just been placed in another session's map. */
#define TIE_SIGMA_M 0.06
#define TIE_SIGMA_RAD 0.02

/* Every match needs this score, and this fraction of its correspondences must be inliers. */
enum { MIN_MATCHED = 10 };
#define MIN_INLIER_FRACTION 0.65
/* A loop needs a higher score, which must also be this fraction of the smaller set of surfels. */
enum { MIN_LOOP_MATCHED = 18 };
#define MIN_LOOP_OVERLAP 0.35
/* A loop is ambiguous if the second-best pose scores more than this fraction of the best. */
#define MAX_SECOND_BEST_RATIO 0.85
/* The largest chi squared of the correction that a loop implies. */
#define MAX_LOOP_CHI2 25.0
/* Standard deviations that are added for that test. A heading error moves a node along an arc,
 * which leaves the linearized direction by about this fraction of the move. */
#define LOOP_SIGMA_M 0.1
#define LOOP_SIGMA_RAD 0.02
#define LINEARIZATION_FRACTION 0.05
/* Limits on icp_distinct_pose_metric: for a loop to agree with the graph, and with another loop. */
#define AGREES_WITH_GRAPH 0.15
#define AGREES_WITH_LOOP 0.3
/* A pending loop must be confirmed within this many nodes. */
enum { MAX_PENDING_NODES = 4 };

/* A node is redundant if MIN_DUPLICATES nodes within this radius each match this fraction of it, or
 * if the radius already holds MAX_NODES_PER_PLACE nodes. */
#define DUPLICATE_RADIUS_M 0.85
#define DUPLICATE_OVERLAP 0.55
enum { MIN_DUPLICATES = 2, MAX_NODES_PER_PLACE = 20 };
/* Standard deviations of a node's pose relative to a duplicate that it was matched with. */
#define DUPLICATE_SIGMA_M 0.02
#define DUPLICATE_SIGMA_RAD 0.005

/* A node with fewer surfels is merged with up to this many neighbours on each side. */
enum { ENOUGH_SURFELS = 100, MAX_NEIGHBOURS = 3 };
/* The work for one node: ICP with the latest nodes and a few earlier ones, and a few searches. */
enum { LATEST_NODES = 3, MAX_EARLIER_MATCHES = 4, MAX_SEARCHES = 2 };

/* An earlier node that may overlap the query node. */
struct candidate {
    size_t node;
    double distance_m; /* the mean of the distances between the origins and the centroids */
    struct search_window window; /* for the query node's pose, in this node's frame */
};

/* The state of one call of loop_closure_add_constraints. */
struct constraint_search {
    struct loop_closure *loop_closure;
    struct pose_graph *graph;
    size_t query;                                /* the new node */
    struct relative_variance *variances;         /* of the query node, relative to each node */
    struct LIST_OF(struct candidate) candidates; /* the nearest first */
    int duplicates;
    bool is_in_grid; /* the first node stands for the walls of a loaded grid */
    struct loop_closure_result result;
};

void loop_closure_free(struct loop_closure *loop_closure)
{
    surfel_map_free(&loop_closure->target);
    surfel_map_free(&loop_closure->source);
    free(loop_closure->grid_walls.at);
}

static int by_distance(const void *left, const void *right)
{
    const struct candidate *a = left, *b = right;
    if (a->distance_m != b->distance_m)
        return a->distance_m < b->distance_m ? -1 : 1;
    return a->node < b->node ? -1 : 1;
}

/* Marks the query node as redundant if too many nodes are near it. Its duplicate is the one of them
 * whose relative position is most certain. */
static void check_node_density(struct constraint_search *search)
{
    const struct graph_node *nodes = search->graph->nodes.at;
    const struct relative_variance *variances = search->variances;
    struct point query = position(nodes[search->query].pose);
    size_t nearby = 0, most_certain = 0;
    for (size_t i = 0; i < search->query; i++) {
        if (distance(position(nodes[i].pose), query) >= DUPLICATE_RADIUS_M)
            continue;
        if (nearby == 0 || variances[i].position < variances[most_certain].position)
            most_certain = i;
        nearby++;
    }
    struct relative_variance variance = variances[most_certain];
    search->result.redundant = nearby >= MAX_NODES_PER_PLACE;
    search->result.duplicate_node = most_certain;
    search->result.duplicate_covariance =
        mat3_diagonal(variance.position, variance.position, variance.yaw);
}

/* Where the query node may lie in the frame of `node`. */
static struct search_window window_in(const struct constraint_search *search, size_t node)
{
    const struct graph_node *nodes = search->graph->nodes.at;
    struct relative_variance variance = search->variances[node];
    return (struct search_window){
        pose_relative(nodes[node].pose, nodes[search->query].pose),
        min_d(MIN_WINDOW_M + WINDOW_SIGMAS * sqrt(variance.position), MAX_WINDOW_M),
        min_d(MIN_WINDOW_RAD + WINDOW_SIGMAS * sqrt(variance.yaw), MAX_WINDOW_RAD)};
}

static void find_candidates(struct constraint_search *search)
{
    const struct graph_node *nodes = search->graph->nodes.at, *query = &nodes[search->query];
    struct point centroid = point_from_frame(query->pose, query->centroid);
    for (size_t i = 0; i < search->query; i++) {
        double distance_m = distance(centroid, point_from_frame(nodes[i].pose, nodes[i].centroid));
        struct search_window window = window_in(search, i);
        distance_m = (distance_m + hypot(window.centre.x, window.centre.y)) / 2;
        if (nodes[i].surfels.count >= MIN_MATCHED &&
            distance_m < MAX_CANDIDATE_DISTANCE_M + window.radius_m / 2)
            LIST_ADD(&search->candidates, (struct candidate){i, distance_m, window});
    }
    if (search->candidates.count)
        qsort(search->candidates.at, search->candidates.count, sizeof(struct candidate),
              by_distance);
}

/* Fills `map` with the surfels of `node`, in its frame. With a narrow field of view, one submap
 * holds too little to recognize a place, so neighbours from `first` up to `end` are added. */
static const struct surfel_map *merge_neighbours(struct surfel_map *map,
                                                 const struct pose_graph *graph, size_t node,
                                                 size_t first, size_t end)
{
    const struct graph_node *nodes = graph->nodes.at;
    surfel_map_assign(map, &nodes[node].surfels);
    for (size_t offset = 1; offset <= MAX_NEIGHBOURS && map->surfels.count < ENOUGH_SURFELS;
         offset++) {
        /* An index below zero wraps around to a large one, and fails the range check. */
        const size_t others[] = {node - offset, node + offset};
        for (size_t i = 0; i < COUNT_OF(others); i++)
            if (others[i] >= first && others[i] < end)
                surfel_map_add(map, &nodes[others[i]].surfels,
                               pose_relative(nodes[node].pose, nodes[others[i]].pose));
    }
    return map;
}

/* The surfels to match against. A recent node gets no neighbours, because they could be the query
 * node's own neighbours. */
static const struct surfel_map *target_around(struct constraint_search *search, size_t node)
{
    if (search->is_in_grid)
        return &search->loop_closure->target;
    size_t end = node + 2 * (size_t)MAX_NEIGHBOURS < search->query ? search->query : 0;
    return merge_neighbours(&search->loop_closure->target, search->graph, node, 0, end);
}

static bool is_valid_match(const struct icp_result *fit, struct search_window window)
{
    struct pose moved = pose_minus(fit->pose, window.centre);
    return fit->matched >= MIN_MATCHED && fit->matched >= MIN_INLIER_FRACTION * fit->paired &&
           hypot(moved.x, moved.y) < CORNER_FACTOR * window.radius_m &&
           fabs(moved.yaw) < window.radius_rad;
}

static struct graph_edge edge_of(const struct constraint_search *search, size_t node,
                                 const struct icp_result *fit)
{
    struct mat3 information = fit->information;
    if (search->is_in_grid)
        information = mat3_inverse(mat3_sum(mat3_to_covariance(information),
                                            mat3_from_sigmas(GRID_SIGMA_M, GRID_SIGMA_RAD)));
    else if (search->variances[node].slip_m > 0)
        information = mat3_inverse(
            mat3_sum(mat3_to_covariance(information), mat3_from_sigmas(ACROSS_SLIP_SIGMA_M, 0)));
    return (struct graph_edge){node, search->query, fit->pose, information, .robust = true};
}

/* Adds an edge from a candidate whose relative pose is already well known, if the two match. */
static void match_by_icp(struct constraint_search *search, const struct candidate *candidate)
{
    const struct surfels *surfels = &search->graph->nodes.at[search->query].surfels;
    struct search_window window = candidate->window;
    struct pose_prior prior = {window.centre,
                               mat3_inverse(mat3_from_sigmas(ICP_SIGMA_M, ICP_SIGMA_RAD))};
    struct icp_result fit =
        icp_coarse(target_around(search, candidate->node), surfels, prior.pose, &prior);
    if (!is_valid_match(&fit, window))
        return;
    LIST_ADD(&search->graph->edges, edge_of(search, candidate->node, &fit));
    bool is_duplicate = !search->is_in_grid && hypot(fit.pose.x, fit.pose.y) < DUPLICATE_RADIUS_M &&
                        fit.matched > DUPLICATE_OVERLAP * (double)surfels->count;
    if (is_duplicate && ++search->duplicates == MIN_DUPLICATES) {
        search->result.redundant = true;
        search->result.duplicate_node = candidate->node;
        search->result.duplicate_covariance =
            mat3_from_sigmas(DUPLICATE_SIGMA_M, DUPLICATE_SIGMA_RAD);
    }
}

/* Whether `edge` would be satisfied if the graph were corrected to satisfy `reference`. */
static bool is_consistent(const struct pose_graph *graph, const struct graph_edge *reference,
                          const struct graph_edge *edge)
{
    const struct graph_node *nodes = graph->nodes.at;
    struct pose reference_end = pose_compose(nodes[reference->from].pose, reference->measured);
    struct pose to =
        pose_compose(reference_end, pose_relative(nodes[reference->to].pose, nodes[edge->to].pose));
    struct pose residual = pose_minus(pose_relative(nodes[edge->from].pose, to), edge->measured);
    return mat3_quadratic_form(icp_distinct_pose_metric(edge->information), residual) <
           AGREES_WITH_LOOP;
}

static bool confirms_pending_loop(const struct constraint_search *search,
                                  const struct graph_edge *edge)
{
    const struct graph_edge *pending = &search->loop_closure->pending_loop;
    if (!search->loop_closure->has_pending_loop || pending->to >= edge->to ||
        edge->to - pending->to > MAX_PENDING_NODES)
        return false;
    return is_consistent(search->graph, pending, edge) ||
           is_consistent(search->graph, edge, pending);
}

/* A loop that agrees with the graph is added at once. One that would move the map is added only
 * when a second node has found the same correction. */
static void submit_loop(struct constraint_search *search, struct graph_edge edge)
{
    struct loop_closure *loop_closure = search->loop_closure;
    struct pose_graph *graph = search->graph;
    struct mat3 metric = icp_distinct_pose_metric(edge.information);
    if (mat3_quadratic_form(metric, pose_graph_residual(graph, &edge)) < AGREES_WITH_GRAPH) {
        LIST_ADD(&graph->edges, edge);
    } else if (confirms_pending_loop(search, &edge)) {
        LIST_ADD(&graph->edges, loop_closure->pending_loop);
        LIST_ADD(&graph->edges, edge);
        loop_closure->has_pending_loop = false;
        search->result.closed_loop = true;
    } else {
        loop_closure->pending_loop = edge;
        loop_closure->has_pending_loop = true;
    }
}

/* Along a featureless wall the search only finds the largest overlap, and the graph's estimate is
 * better. So the match is moved to `centre` in the directions that it does not constrain. */
static struct icp_result resolve_degeneracy(const struct surfel_map *target,
                                            const struct surfels *surfels, struct icp_result fit,
                                            struct pose centre)
{
    struct mat3 weak = mat3_inverse(mat3_from_sigmas(WEAK_PRIOR_SIGMA, WEAK_PRIOR_SIGMA));
    struct mat3 gain = mat3_product(mat3_inverse(mat3_sum(fit.information, weak)), weak);
    struct pose_prior prior = {pose_plus(fit.pose, mat3_apply(gain, pose_minus(centre, fit.pose))),
                               mat3_inverse(mat3_from_sigmas(REFINE_SIGMA, REFINE_SIGMA))};
    return icp_fine(target, surfels, prior.pose, &prior);
}

/* The squared Mahalanobis distance of the correction that a match implies. This rejects perceptual
 * aliasing: rows of shelves or rooms match perfectly one row further on. Real drift of that size
 * would also have turned the robot, by an angle that the covariance predicts. */
static double loop_chi_squared(const struct constraint_search *search, size_t node,
                               const struct icp_result *fit)
{
    const struct graph_node *nodes = search->graph->nodes.at;
    struct pose moved =
        pose_minus(pose_compose(nodes[node].pose, fit->pose), nodes[search->query].pose);
    double extra_sigma_m = LOOP_SIGMA_M + LINEARIZATION_FRACTION * hypot(moved.x, moved.y);
    struct mat3 drift = relative_covariance(search->graph, search->variances, search->query, node);
    struct mat3 covariance = mat3_sum(drift, mat3_from_sigmas(extra_sigma_m, LOOP_SIGMA_RAD));
    return mat3_quadratic_form(mat3_inverse(covariance), moved);
}

/* Searches the candidate's window. Returns true if a match passed all checks and was submitted. */
static bool search_for_loop(struct constraint_search *search, const struct candidate *candidate)
{
    size_t first = candidate->node + MAX_NEIGHBOURS + 1;
    const struct surfels *surfels = &merge_neighbours(&search->loop_closure->source, search->graph,
                                                      search->query, first, search->query)
                                         ->surfels;
    const struct surfel_map *target = target_around(search, candidate->node);
    struct correlative_match found = correlative_scan_match(target, surfels, candidate->window);
    found.fit = resolve_degeneracy(target, surfels, found.fit, candidate->window.centre);
    double smaller = min_d((double)surfels->count, (double)target->surfels.count);
    if (!is_valid_match(&found.fit, candidate->window) ||
        found.second_best_ratio > MAX_SECOND_BEST_RATIO ||
        found.fit.matched < max_d(MIN_LOOP_OVERLAP * smaller, MIN_LOOP_MATCHED) ||
        loop_chi_squared(search, candidate->node, &found.fit) > MAX_LOOP_CHI2)
        return false;
    submit_loop(search, edge_of(search, candidate->node, &found.fit));
    return true;
}

/* Searches along the slip axis in each candidate that lies beyond a slip edge. Returns the best
 * match, and sets `node` to its candidate. */
static struct line_match best_match_across_slip(const struct constraint_search *search,
                                                size_t *node)
{
    const struct graph_node *nodes = search->graph->nodes.at;
    struct line_match best = {0};
    for (size_t i = 0; i < search->candidates.count; i++) {
        const struct candidate *candidate = &search->candidates.at[i];
        const struct relative_variance *chain = &search->variances[candidate->node];
        if (chain->slip_m <= 0)
            continue;
        struct search_line line = {candidate->window.centre,
                                   chain->slip_axis_rad - nodes[candidate->node].pose.yaw,
                                   min_d(chain->slip_m + ICP_WINDOW_M, MAX_WINDOW_M)};
        struct line_match match = slip_closure_search(&nodes[candidate->node].surfels,
                                                      &nodes[search->query].surfels, line);
        if (match.votes > best.votes) {
            best = match;
            *node = candidate->node;
        }
    }
    return best;
}

/* Adds an edge that measures a slip, if there is a clear match. The search has one dimension and a
 * hard limit, so it needs no second match to confirm it. */
static bool close_slip(struct constraint_search *search)
{
    size_t node = 0;
    struct line_match match = best_match_across_slip(search, &node);
    if (match.votes == 0)
        return false;
    struct pose_prior prior = {match.pose,
                               mat3_inverse(mat3_from_sigmas(ICP_SIGMA_M, ICP_SIGMA_RAD))};
    const struct graph_node *nodes = search->graph->nodes.at;
    surfel_map_assign(&search->loop_closure->target, &nodes[node].surfels);
    struct icp_result fit = icp_coarse(&search->loop_closure->target, &nodes[search->query].surfels,
                                       prior.pose, &prior);
    if (!is_valid_match(&fit, (struct search_window){match.pose, ICP_WINDOW_M, MAX_WINDOW_RAD}))
        return false;
    LIST_ADD(&search->graph->edges, edge_of(search, node, &fit));
    search->result.closed_loop = true;
    return true;
}

/* Makes the target the grid's walls that the query node may have seen, in the first node's frame.
 */
static void select_grid_walls(struct constraint_search *search, double radius_m)
{
    const struct graph_node *nodes = search->graph->nodes.at, *query = &nodes[search->query];
    const struct surfels *walls = &search->loop_closure->grid_walls;
    double reach_m = 0;
    for (size_t i = 0; i < query->surfels.count; i++)
        reach_m = max_d(reach_m, hypotf(query->surfels.at[i].x, query->surfels.at[i].y));
    reach_m += CORNER_FACTOR * radius_m;
    struct surfels near = {0};
    for (size_t i = 0; i < walls->count; i++)
        if (distance((struct point){walls->at[i].x, walls->at[i].y}, position(query->pose)) <
            reach_m)
            LIST_ADD(&near, walls->at[i]);
    surfel_map_clear(&search->loop_closure->target);
    surfel_map_add(&search->loop_closure->target, &near, pose_inverse(nodes[0].pose));
    free(near.at);
}

/* Matches the query node with the loaded grid. Returns true if a search has found a loop. */
static bool match_grid(struct constraint_search *search, bool may_search)
{
    if (search->loop_closure->grid_walls.count == 0)
        return false;
    struct candidate grid = {0, 0, window_in(search, 0)};
    select_grid_walls(search, grid.window.radius_m);
    if (search->loop_closure->target.surfels.count < MIN_MATCHED)
        return false;
    bool is_near = !may_search || grid.window.radius_m < ICP_WINDOW_M;
    search->is_in_grid = true;
    if (is_near)
        match_by_icp(search, &grid);
    bool found = !is_near && search_for_loop(search, &grid);
    search->is_in_grid = false;
    return found;
}

/* Whether `node` is not next to one that was already tried. Consecutive nodes give nearly the same
 * constraint, so it is better to try one node from each visit to a place. */
static bool is_new_visit(const size_t *tried, size_t count, size_t node)
{
    for (size_t i = 0; i < count; i++)
        if (node + 1 >= tried[i] && node <= tried[i] + 1)
            return false;
    return true;
}

struct loop_closure_result loop_closure_add_constraints(struct loop_closure *loop_closure,
                                                        struct pose_graph *graph, size_t node)
{
    assert(node < graph->nodes.count);
    struct constraint_search search = {loop_closure, graph, node, relative_variances(graph, node)};
    size_t tried[MAX_EARLIER_MATCHES + MAX_SEARCHES], matched = 0, searched = 0;
    find_candidates(&search);
    check_node_density(&search);
    bool found = close_slip(&search);
    found |= match_grid(&search, !found);
    search.result.after_open_slip = search.variances[0].slip_m > 0;
    for (size_t i = 0; i < search.candidates.count; i++) {
        const struct candidate *candidate = &search.candidates.at[i];
        bool is_near = candidate->window.radius_m < ICP_WINDOW_M &&
                       search.variances[candidate->node].slip_m <= 0;
        if (candidate->node + LATEST_NODES >= node && is_near) {
            match_by_icp(&search, candidate);
        } else if (!is_new_visit(tried, matched + searched, candidate->node)) {
            continue;
        } else if (is_near && matched < MAX_EARLIER_MATCHES) {
            tried[matched + searched] = candidate->node;
            matched++;
            match_by_icp(&search, candidate);
        } else if (!is_near && !found && searched < MAX_SEARCHES) {
            tried[matched + searched] = candidate->node;
            searched++;
            found = search_for_loop(&search, candidate);
        }
    }
    free(search.variances);
    free(search.candidates.at);
    if (found) /* a pending or new loop edge refers to this node, so it must stay */
        search.result.redundant = false;
    return search.result;
}

void loop_closure_tie(struct loop_closure *loop_closure, struct pose_graph *graph, size_t node,
                      size_t known_count)
{
    struct constraint_search search = {loop_closure, graph, node,
                                       xcalloc(graph->nodes.count, sizeof *search.variances)};
    for (size_t i = 0; i < graph->nodes.count; i++)
        search.variances[i] =
            (struct relative_variance){square(TIE_SIGMA_M), square(TIE_SIGMA_RAD)};
    find_candidates(&search);
    match_grid(&search, false);
    size_t tried[MAX_EARLIER_MATCHES], matched = 0;
    for (size_t i = 0; i < search.candidates.count && matched < MAX_EARLIER_MATCHES; i++) {
        const struct candidate *candidate = &search.candidates.at[i];
        if (candidate->node < known_count && is_new_visit(tried, matched, candidate->node)) {
            tried[matched++] = candidate->node;
            match_by_icp(&search, candidate);
        }
    }
    free(search.variances);
    free(search.candidates.at);
}
