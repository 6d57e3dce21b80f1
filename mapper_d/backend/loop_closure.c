#include "mapper_d/backend/loop_closure.h"

#include "mapper_d/backend/relative_covariance.h"
#include "mapper_d/frontend/correlative_scan_matcher.h"

/* Nodes whose facets have their middles further apart than this share too little. */
#define SHARED_VIEW_M 4.0
/* Windows are this many standard deviations wide, which allows for errors that are not random. */
#define WINDOW_SIGMAS 4.0
#define WIDEST_WINDOW_M 8.0
#define WIDEST_WINDOW_RAD 0.6
/* Within this window a fit finds its own way; beyond it a search is needed. */
#define PULL_IN_M 0.3
/* A loop needs this share of the smaller set of facets to match, and no rival with this support. */
#define LOOP_OVERLAP 0.35
#define MAX_RIVALRY 0.85
/* Chi squared, of the move that a loop asks for. A swing is an arc, off its tangent by this share.
 */
#define MAX_IMPLAUSIBILITY 25.0
#define CURVED_SHARE 0.05
/* Of the facets that come near a wall, this share must lie on it. */
#define MIN_SHARPNESS 0.65
/* A node is redundant if two within this distance each match this share of it, or in a crowd. */
#define TWIN_M 0.85
#define TWIN_OVERLAP 0.55
/* A node with fewer facets borrows those of up to this many neighbours on each side. */
enum { RICH_FACETS = 100, HELPERS = 3 };
enum { MIN_MATCHED = 10, MIN_FOR_LOOP = 18, CROWD = 20 };
enum { LATEST_LINKS = 3, EARLIER_LINKS = 4, SEARCHES = 2, CLAIM_LIFE_NODES = 4 };

struct candidate {
    size_t node;
    double apart_m;
    struct window window; /* for the subject, in this node's frame */
};

/* The work on one node. */
struct round {
    struct linker *linker;
    struct graph *graph;
    size_t subject;
    struct doubt *doubts;                        /* about the subject */
    struct LIST_OF(struct candidate) candidates; /* the nearest first */
    int twins;
    struct linking result;
};

void linker_free(struct linker *linker)
{
    surface_free(&linker->surface);
    surface_free(&linker->own);
}

static int by_distance(const void *left, const void *right)
{
    const struct candidate *a = left, *b = right;
    if (a->apart_m != b->apart_m)
        return a->apart_m < b->apart_m ? -1 : 1;
    return a->node < b->node ? -1 : 1;
}

static void note_crowd(struct round *round, const struct doubt *doubts)
{
    const struct node *nodes = round->graph->nodes.at;
    size_t crowd = 0, surest = 0;
    for (size_t i = 0; i < round->subject; i++)
        if (distance(position(nodes[i].pose), position(nodes[round->subject].pose)) < TWIN_M &&
            (crowd++ == 0 || doubts[i].place < doubts[surest].place))
            surest = i;
    struct doubt doubt = doubts[surest];
    round->result.redundant = crowd >= CROWD;
    round->result.twin = surest;
    round->result.twin_covariance = matrix_diagonal(doubt.place, doubt.place, doubt.heading);
}

static void find_candidates(struct round *round)
{
    const struct node *nodes = round->graph->nodes.at, *subject = &nodes[round->subject];
    const struct doubt *doubts = round->doubts;
    struct point middle = point_from_frame(subject->pose, subject->middle);
    for (size_t i = 0; i < round->subject; i++) {
        double reach_m = min_d(0.1 + WINDOW_SIGMAS * sqrt(doubts[i].place), WIDEST_WINDOW_M);
        double reach_rad = min_d(0.03 + WINDOW_SIGMAS * sqrt(doubts[i].heading), WIDEST_WINDOW_RAD);
        double apart_m = distance(middle, point_from_frame(nodes[i].pose, nodes[i].middle));
        struct window window = {pose_relative(nodes[i].pose, subject->pose), reach_m, reach_rad};
        apart_m = (apart_m + hypot(window.centre.x, window.centre.y)) / 2;
        if (nodes[i].facets.count >= MIN_MATCHED && apart_m < SHARED_VIEW_M + reach_m / 2)
            LIST_ADD(&round->candidates, (struct candidate){i, apart_m, window});
    }
    if (round->candidates.count)
        qsort(round->candidates.at, round->candidates.count, sizeof(struct candidate), by_distance);
    note_crowd(round, doubts);
}

/* A narrow sensor shows one node too little to tell a place by, so its neighbours help. Only nodes
 * from `first` up to `end` may. */
static const struct surface *surroundings(struct surface *surface, const struct graph *graph,
                                          size_t node, size_t first, size_t end)
{
    const struct node *nodes = graph->nodes.at;
    surface_index(surface, &nodes[node].facets);
    for (size_t apart = 1; apart <= HELPERS && surface->facets.count < RICH_FACETS; apart++) {
        const size_t others[] = {node - apart, node + apart};
        for (size_t i = 0; i < COUNT_OF(others); i++)
            if (others[i] >= first && others[i] < end)
                surface_add(surface, &nodes[others[i]].facets,
                            pose_relative(nodes[node].pose, nodes[others[i]].pose));
    }
    return surface;
}

static const struct surface *surface_of(struct round *round, size_t node)
{
    size_t end = node + 2 * (size_t)HELPERS < round->subject ? round->subject : 0;
    return surroundings(&round->linker->surface, round->graph, node, 0, end);
}

static bool is_sound(const struct fit *fit, struct window window)
{
    struct pose moved = pose_minus(fit->pose, window.centre);
    return fit->matched >= MIN_MATCHED && fit->matched >= MIN_SHARPNESS * fit->paired &&
           hypot(moved.x, moved.y) < 1.5 * window.reach_m && fabs(moved.yaw) < window.reach_rad;
}

static struct edge edge_of(const struct round *round, size_t node, const struct fit *fit)
{
    return (struct edge){node, round->subject, fit->pose, fit->information, .fallible = true};
}

static void link_neighbour(struct round *round, const struct candidate *candidate)
{
    const struct facets *facets = &round->graph->nodes.at[round->subject].facets;
    struct window window = candidate->window;
    struct prior prior = {window.centre, matrix_inverse(matrix_of_errors(0.05, 0.03))};
    struct fit fit = align_roughly(surface_of(round, candidate->node), facets, prior.pose, &prior);
    if (!is_sound(&fit, window))
        return;
    LIST_ADD(&round->graph->edges, edge_of(round, candidate->node, &fit));
    if (hypot(fit.pose.x, fit.pose.y) < TWIN_M &&
        fit.matched > TWIN_OVERLAP * (double)facets->count && ++round->twins == 2)
        round->result = (struct linking){round->result.closed_loop, true, candidate->node,
                                         matrix_of_errors(0.02, 0.005)};
}

/* Whether `edge` would hold if the nodes lay as `witness` says. */
static bool bears_out(const struct graph *graph, const struct edge *witness,
                      const struct edge *edge)
{
    const struct node *nodes = graph->nodes.at;
    struct pose placed = pose_compose(nodes[witness->from].pose, witness->measured);
    struct pose to =
        pose_compose(placed, pose_relative(nodes[witness->to].pose, nodes[edge->to].pose));
    struct pose residual = pose_minus(pose_relative(nodes[edge->from].pose, to), edge->measured);
    return matrix_form(align_distinction(edge->information), residual) < 0.3;
}

/* A loop that moves the map is believed only once a second node has found the same. */
static void weigh_claim(struct round *round, struct edge edge)
{
    struct linker *linker = round->linker;
    struct graph *graph = round->graph;
    const struct edge *claim = &linker->claim;
    if (matrix_form(align_distinction(edge.information), graph_residual(graph, &edge)) < 0.15) {
        LIST_ADD(&graph->edges, edge);
    } else if (linker->has_claim && claim->to < edge.to &&
               edge.to - claim->to <= CLAIM_LIFE_NODES &&
               (bears_out(graph, claim, &edge) || bears_out(graph, &edge, claim))) {
        LIST_ADD(&graph->edges, *claim);
        LIST_ADD(&graph->edges, edge);
        linker->has_claim = false;
        round->result.closed_loop = true;
    } else {
        linker->claim = edge;
        linker->has_claim = true;
    }
}

/* Along a bare wall the search finds only the greatest overlap; the graph knows better. */
static struct fit slide_to_centre(const struct surface *surface, const struct facets *facets,
                                  struct fit fit, struct pose centre)
{
    struct matrix weak = matrix_inverse(matrix_of_errors(0.5, 0.5));
    struct matrix gain = matrix_product(matrix_inverse(matrix_sum(fit.information, weak)), weak);
    struct prior prior = {pose_plus(fit.pose, matrix_apply(gain, pose_minus(centre, fit.pose))),
                          matrix_inverse(matrix_of_errors(0.1, 0.1))};
    return align_finely(surface, facets, prior.pose, &prior);
}

/* Rows of shelves or rooms match perfectly one row along. Drift that far would have turned the
 * robot too, in a way that the graph can foretell. */
static double implausibility(const struct round *round, size_t node, const struct fit *fit)
{
    const struct node *nodes = round->graph->nodes.at;
    struct pose moved =
        pose_minus(pose_compose(nodes[node].pose, fit->pose), nodes[round->subject].pose);
    struct matrix slack = matrix_of_errors(0.1 + CURVED_SHARE * hypot(moved.x, moved.y), 0.02);
    return matrix_form(
        matrix_inverse(
            matrix_sum(doubt_in_full(round->graph, round->doubts, round->subject, node), slack)),
        moved);
}

static bool seek_loop(struct round *round, const struct candidate *candidate)
{
    size_t first = candidate->node + HELPERS + 1;
    const struct facets *facets =
        &surroundings(&round->linker->own, round->graph, round->subject, first, round->subject)
             ->facets;
    const struct surface *surface = surface_of(round, candidate->node);
    struct finding found = search_window(surface, facets, candidate->window);
    found.fit = slide_to_centre(surface, facets, found.fit, candidate->window.centre);
    double smaller = min_d((double)facets->count, (double)surface->facets.count);
    if (!is_sound(&found.fit, candidate->window) || found.rivalry > MAX_RIVALRY ||
        found.fit.matched < max_d(LOOP_OVERLAP * smaller, MIN_FOR_LOOP) ||
        implausibility(round, candidate->node, &found.fit) > MAX_IMPLAUSIBILITY)
        return false;
    weigh_claim(round, edge_of(round, candidate->node, &found.fit));
    return true;
}

/* Nodes that follow each other say much the same; one from each visit says more. */
static bool is_new_visit(const size_t *tried, size_t count, size_t node)
{
    for (size_t i = 0; i < count; i++)
        if (node + 1 >= tried[i] && node <= tried[i] + 1)
            return false;
    return true;
}

struct linking linker_link(struct linker *linker, struct graph *graph, size_t node)
{
    struct round round = {linker, graph, node, doubts_about(graph, node)};
    size_t tried[EARLIER_LINKS + SEARCHES], linked = 0, searched = 0;
    bool found = false;
    find_candidates(&round);
    for (size_t i = 0; i < round.candidates.count; i++) {
        const struct candidate *candidate = &round.candidates.at[i];
        bool is_near = candidate->window.reach_m < PULL_IN_M;
        if (candidate->node + LATEST_LINKS >= node && is_near) {
            link_neighbour(&round, candidate);
        } else if (!is_new_visit(tried, linked + searched, candidate->node)) {
            continue;
        } else if (is_near && linked < EARLIER_LINKS) {
            tried[linked++ + searched] = candidate->node;
            link_neighbour(&round, candidate);
        } else if (!is_near && !found && searched < SEARCHES) {
            tried[linked + searched++] = candidate->node;
            found = seek_loop(&round, candidate);
        }
    }
    free(round.doubts);
    free(round.candidates.at);
    round.result.redundant &= !found;
    return round.result;
}
