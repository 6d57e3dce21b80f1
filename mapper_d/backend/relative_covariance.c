#include "mapper_d/backend/relative_covariance.h"

/* Small steady errors of a real lidar add up to about this much, as a random walk after a metre. */
#define CREEPING_M 0.01
#define CREEPING_RAD 0.002

struct visit {
    double place;
    size_t node;
};
struct heap LIST_OF(struct visit);

static void heap_push(struct heap *heap, struct visit visit)
{
    LIST_ADD(heap, visit);
    size_t i = heap->count - 1;
    for (; i > 0 && heap->at[(i - 1) / 2].place > visit.place; i = (i - 1) / 2)
        heap->at[i] = heap->at[(i - 1) / 2];
    heap->at[i] = visit;
}

static struct visit heap_pop(struct heap *heap)
{
    struct visit top = heap->at[0], last = heap->at[--heap->count];
    size_t i = 0;
    for (size_t child = 1; child < heap->count; i = child, child = 2 * i + 1) {
        child += child + 1 < heap->count && heap->at[child + 1].place < heap->at[child].place;
        if (heap->at[child].place >= last.place)
            break;
        heap->at[i] = heap->at[child];
    }
    heap->at[i] = last;
    return top;
}

/* In the frame of the edge's `from`. */
static struct matrix covariance_of(const struct edge *edge)
{
    double root_m = sqrt(distance(position(edge->measured), (struct point){0, 0}));
    return matrix_sum(matrix_covariance(edge->information),
                      matrix_of_errors(CREEPING_M * root_m / sqrt(2), CREEPING_RAD * root_m));
}

/* An error in an edge's heading swings `subject` by its distance from that edge. */
static struct doubt doubt_of_edge(const struct graph *graph, const struct edge *edge,
                                  struct point subject)
{
    struct matrix covariance = covariance_of(edge);
    double arm_m = distance(position(graph->nodes.at[edge->to].pose), subject);
    double heading = covariance.at[2][2];
    return (struct doubt){covariance.at[0][0] + covariance.at[1][1] + heading * square(arm_m),
                          heading};
}

/* Chains the edges of each node. A link is twice an edge's index, plus one at its `from` end, and
 * plus two so that zero ends the chain. The first links come before the `next` of each link. */
static size_t *chain_edges(const struct graph *graph)
{
    size_t *first = xcalloc(graph->nodes.count + 2 * graph->edges.count + 2, sizeof *first);
    size_t *next = first + graph->nodes.count;
    for (size_t link = 2; link < 2 * graph->edges.count + 2; link++) {
        const struct edge *edge = &graph->edges.at[link / 2 - 1];
        size_t node = link % 2 ? edge->from : edge->to;
        next[link] = first[node];
        first[node] = link;
    }
    return first;
}

struct doubt *doubts_about(const struct graph *graph, size_t node)
{
    struct doubt *doubts = xcalloc(graph->nodes.count, sizeof *doubts);
    size_t *first = chain_edges(graph), *next = first + graph->nodes.count;
    for (size_t i = 0; i < graph->nodes.count; i++)
        doubts[i].place = i == node ? 0 : INFINITY;
    struct heap heap = {0};
    heap_push(&heap, (struct visit){0, node});
    while (heap.count) {
        struct visit visit = heap_pop(&heap);
        if (visit.place > doubts[visit.node].place)
            continue;
        for (size_t link = first[visit.node]; link; link = next[link]) {
            const struct edge *edge = &graph->edges.at[link / 2 - 1];
            size_t other = link % 2 ? edge->to : edge->from;
            if (doubts[other].place <= visit.place)
                continue;
            struct doubt added = doubt_of_edge(graph, edge, position(graph->nodes.at[node].pose));
            if (visit.place + added.place >= doubts[other].place)
                continue;
            doubts[other] =
                (struct doubt){visit.place + added.place,
                               doubts[visit.node].heading + added.heading, link / 2 - 1};
            heap_push(&heap, (struct visit){doubts[other].place, other});
        }
    }
    free(heap.at);
    free(first);
    return doubts;
}

struct matrix doubt_in_full(const struct graph *graph, const struct doubt *doubts, size_t node,
                            size_t other)
{
    struct pose subject = graph->nodes.at[node].pose;
    struct matrix sum = matrix_diagonal(0, 0, 0);
    while (other != node && isfinite(doubts[other].place)) {
        const struct edge *edge = &graph->edges.at[doubts[other].last_edge];
        struct pose from = graph->nodes.at[edge->from].pose, to = graph->nodes.at[edge->to].pose;
        struct matrix lever = matrix_lever((struct point){subject.x - to.x, subject.y - to.y});
        sum = matrix_sum(sum, matrix_mapped(matrix_product(lever, matrix_rotation(from.yaw)),
                                            covariance_of(edge)));
        other = other == edge->to ? edge->from : edge->to;
    }
    return sum;
}
