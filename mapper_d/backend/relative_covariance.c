#include "mapper_d/backend/relative_covariance.h"

#include <assert.h>

/* The small systematic errors of a real lidar are modelled as a random walk, with these standard
 * deviations after one metre. */
#define DRIFT_SIGMA_M 0.01
#define DRIFT_SIGMA_RAD 0.002

/* An entry of Dijkstra's priority queue, which is a binary min-heap. */
struct heap_entry {
    double position; /* the position variance, which is the path cost */
    size_t node;
};
struct heap LIST_OF(struct heap_entry);

static void heap_push(struct heap *heap, struct heap_entry entry)
{
    LIST_ADD(heap, entry);
    size_t i = heap->count - 1;
    for (; i > 0 && heap->at[(i - 1) / 2].position > entry.position; i = (i - 1) / 2)
        heap->at[i] = heap->at[(i - 1) / 2];
    heap->at[i] = entry;
}

static struct heap_entry heap_pop(struct heap *heap)
{
    assert(heap->count > 0);
    struct heap_entry top = heap->at[0], last = heap->at[--heap->count];
    size_t i = 0;
    for (size_t child = 1; child < heap->count; i = child, child = 2 * i + 1) {
        if (child + 1 < heap->count && heap->at[child + 1].position < heap->at[child].position)
            child++;
        if (heap->at[child].position >= last.position)
            break;
        heap->at[i] = heap->at[child];
    }
    heap->at[i] = last;
    return top;
}

/* The covariance of an edge, including drift, in the frame of its `from` node. */
static struct mat3 covariance_of(const struct pose_graph *graph, const struct graph_edge *edge)
{
    /* This is a match with a loaded grid (loop_closure.h), whose length was not driven. */
    if (edge->from == 0 && edge->robust && !edge->is_odometry &&
        graph->nodes.at[0].surfels.count == 0)
        return mat3_to_covariance(edge->information);
    double sqrt_length = sqrt(distance(position(edge->measured), (struct point){0, 0}));
    return mat3_sum(
        mat3_to_covariance(edge->information),
        mat3_from_sigmas(DRIFT_SIGMA_M * sqrt_length / sqrt(2), DRIFT_SIGMA_RAD * sqrt_length));
}

/* The variance that one edge adds at `query`. An error in the edge's yaw moves that point in
 * proportion to its distance from the edge. */
static struct relative_variance variance_of_edge(const struct pose_graph *graph,
                                                 const struct graph_edge *edge, struct point query)
{
    struct mat3 covariance = covariance_of(graph, edge);
    double arm_m = distance(position(graph->nodes.at[edge->to].pose), query);
    double yaw = covariance.at[2][2];
    return (struct relative_variance){
        covariance.at[0][0] + covariance.at[1][1] + yaw * square(arm_m), yaw};
}

/* Appends the edge `index`, which has the variance `added`, to a chain. */
static struct relative_variance extend_chain(const struct pose_graph *graph,
                                             struct relative_variance chain, size_t index,
                                             struct relative_variance added)
{
    const struct graph_edge *edge = &graph->edges.at[index];
    chain.position += added.position;
    chain.yaw += added.yaw;
    chain.last_edge = index;
    chain.slip_m += edge->slip_m;
    if (edge->slip_m > chain.longest_slip_m) {
        chain.longest_slip_m = edge->slip_m;
        chain.slip_axis_rad = graph->nodes.at[edge->to].pose.yaw + edge->slip_axis_rad;
    }
    return chain;
}

/* Builds a linked list of the edges of each node, in one array that the caller frees. The array
 * holds the first link of each node, and then the next link for each link. A link is 2 * (edge
 * index + 1), plus 1 at the edge's `from` end. Link 0 ends a list. */
static size_t *build_adjacency(const struct pose_graph *graph)
{
    size_t *first = xcalloc(graph->nodes.count + 2 * graph->edges.count + 2, sizeof *first);
    size_t *next = first + graph->nodes.count;
    for (size_t link = 2; link < 2 * graph->edges.count + 2; link++) {
        const struct graph_edge *edge = &graph->edges.at[link / 2 - 1];
        size_t node = link % 2 ? edge->from : edge->to;
        next[link] = first[node];
        first[node] = link;
    }
    return first;
}

struct relative_variance *relative_variances(const struct pose_graph *graph, size_t node)
{
    struct relative_variance *variances = xcalloc(graph->nodes.count, sizeof *variances);
    size_t *first = build_adjacency(graph), *next = first + graph->nodes.count;
    for (size_t i = 0; i < graph->nodes.count; i++)
        variances[i].position = i == node ? 0 : INFINITY;
    struct heap heap = {0};
    heap_push(&heap, (struct heap_entry){0, node});
    while (heap.count) {
        struct heap_entry entry = heap_pop(&heap);
        if (entry.position > variances[entry.node].position)
            continue;
        for (size_t link = first[entry.node]; link; link = next[link]) {
            const struct graph_edge *edge = &graph->edges.at[link / 2 - 1];
            size_t other = link % 2 ? edge->to : edge->from;
            if (variances[other].position <= entry.position)
                continue;
            struct relative_variance added =
                variance_of_edge(graph, edge, position(graph->nodes.at[node].pose));
            if (entry.position + added.position >= variances[other].position)
                continue;
            variances[other] = extend_chain(graph, variances[entry.node], link / 2 - 1, added);
            heap_push(&heap, (struct heap_entry){variances[other].position, other});
        }
    }
    free(heap.at);
    free(first);
    return variances;
}

struct mat3 relative_covariance(const struct pose_graph *graph,
                                const struct relative_variance *variances, size_t node,
                                size_t other)
{
    struct pose query = graph->nodes.at[node].pose;
    struct mat3 sum = mat3_diagonal(0, 0, 0);
    while (other != node && isfinite(variances[other].position)) {
        const struct graph_edge *edge = &graph->edges.at[variances[other].last_edge];
        struct pose from = graph->nodes.at[edge->from].pose, to = graph->nodes.at[edge->to].pose;
        struct mat3 lever = mat3_compose_jacobian((struct point){query.x - to.x, query.y - to.y});
        sum = mat3_sum(sum, mat3_propagate(mat3_product(lever, mat3_rotation(from.yaw)),
                                           covariance_of(graph, edge)));
        other = other == edge->to ? edge->from : edge->to;
    }
    return sum;
}
