#include "planner_d/search/tsp.h"

#include <assert.h>

/* Limits on the local search: its passes, and the stops that one Or-opt move relocates. */
enum { MAX_PASSES = 4, MAX_OR_OPT_STOPS = 3 };
/* A move must save this much, so that rounding errors do not count as improvements. */
#define MIN_IMPROVEMENT_M 0.005

/* The state after visiting the first few stops of a tour. */
struct tour_prefix {
    int node;
    int target; /* the last one visited; negative at the start */
    double cost_m;
};

/* Extends the prefix by one stop. A possible shortcut through unknown space lowers the cost by its
 * expected saving. */
static struct tour_prefix visit(const struct tsp_problem *problem, struct tour_prefix prefix,
                                int target)
{
    double step_m = roadmap_distance_m(problem->roadmap, prefix.node, (size_t)target);
    if (prefix.target < 0) {
        step_m = TSP_FIRST_STOP_WEIGHT * step_m - problem->first_bonus_m[target];
    } else {
        struct assumed_passage passage = problem->passages[prefix.target][target];
        step_m -= passage.probability * max_d(step_m - passage.length_m, 0);
    }
    return (struct tour_prefix){roadmap_end_node(problem->roadmap, prefix.node, (size_t)target),
                                target, prefix.cost_m + step_m};
}

/* The cost of the whole tour, given the prefix that ends just before stop `first`. */
static double cost_from(const struct tsp_problem *problem, const struct tour *tour, size_t first,
                        struct tour_prefix prefix)
{
    for (size_t i = first; i < tour->count; i++)
        prefix = visit(problem, prefix, tour->stops[i]);
    return prefix.cost_m - problem->last_bonus_m[tour->stops[tour->count - 1]];
}

static void reverse(struct tour *tour, size_t first, size_t end)
{
    for (; first + 1 < end; first++, end--) {
        uint8_t target = tour->stops[first];
        tour->stops[first] = tour->stops[end - 1];
        tour->stops[end - 1] = target;
    }
}

struct tour tsp_nearest_neighbour(const struct tsp_problem *problem, size_t count)
{
    assert(count <= TSP_MAX_STOPS);
    struct tour tour = {.count = count};
    for (size_t i = 0; i < count; i++)
        tour.stops[i] = (uint8_t)i;
    for (int i = 0, node = problem->start_node; (size_t)i < count; i++) {
        size_t best = (size_t)i;
        for (size_t other = best; other < count; other++)
            if (roadmap_distance_m(problem->roadmap, node, tour.stops[other]) <
                roadmap_distance_m(problem->roadmap, node, tour.stops[best]))
                best = other;
        reverse(&tour, (size_t)i, best + 1);
        node = roadmap_end_node(problem->roadmap, node, tour.stops[i]);
    }
    return tour;
}

/* Tries one move, and keeps it if it lowers the cost. With middle > first it is an Or-opt move,
 * which swaps the stops [first, middle) with [middle, end). With middle == first it is a 2-opt
 * move, which reverses [first, end). */
static bool try_move(const struct tsp_problem *problem, struct tour *tour,
                     struct tour_prefix before, size_t first, size_t middle, size_t end)
{
    struct tour changed = *tour;
    if (middle > first) {
        reverse(&changed, first, middle);
        reverse(&changed, middle, end);
    }
    reverse(&changed, first, end);
    changed.cost_m = cost_from(problem, &changed, first, before);
    if (changed.cost_m > tour->cost_m - MIN_IMPROVEMENT_M)
        return false;
    *tour = changed;
    return true;
}

static bool try_moves_at(const struct tsp_problem *problem, struct tour *tour,
                         struct tour_prefix before, size_t first)
{
    bool improved = false;
    for (size_t end = first + 2; end <= tour->count; end++) {
        improved |= try_move(problem, tour, before, first, first, end);
        for (size_t length = 1; length <= MAX_OR_OPT_STOPS && first + length < end; length++) {
            improved |= try_move(problem, tour, before, first, first + length, end);
            improved |= try_move(problem, tour, before, first, end - length, end);
        }
    }
    return improved;
}

void tsp_improve(const struct tsp_problem *problem, struct tour *tour)
{
    assert(tour->count > 0);
    const struct tour_prefix start = {problem->start_node, -1, 0};
    tour->cost_m = cost_from(problem, tour, 0, start);
    bool improved = true;
    for (int pass = 0; improved && pass < MAX_PASSES; pass++) {
        struct tour_prefix before = start;
        improved = false;
        for (size_t first = 0; first < tour->count; first++) {
            improved |= try_moves_at(problem, tour, before, first);
            before = visit(problem, before, tour->stops[first]);
        }
    }
}
