#include "planner_d/search/tsp.h"

#include <assert.h>
#include <string.h>

/* Limits on the local search: its passes, and the stops that one Or-opt move relocates. */
enum { MAX_PASSES = 4, MAX_OR_OPT_STOPS = 3 };
/* A move must save this much, so that rounding errors do not count as improvements. */
#define MIN_IMPROVEMENT_M 0.005

/* The state after visiting the first few stops of a tour. */
struct tour_prefix {
    int node;
    double cost_m;
};

static struct tour_prefix visit(const struct tsp_problem *problem, struct tour_prefix prefix,
                                size_t target)
{
    return (struct tour_prefix){roadmap_end_node(problem->roadmap, prefix.node, target),
                                prefix.cost_m +
                                    roadmap_distance_m(problem->roadmap, prefix.node, target)};
}

/* The cost of the whole tour, given the prefix that ends just before stop `first`. */
static double cost_from(const struct tsp_problem *problem, const struct tour *tour, size_t first,
                        struct tour_prefix prefix)
{
    for (size_t i = first; i < tour->count; i++)
        prefix = visit(problem, prefix, tour->stops[i]);
    return prefix.cost_m - problem->first_bonus_m[tour->stops[0]];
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
    const struct tour_prefix start = {problem->start_node, 0};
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

/* The length of the tour and the way to its end, without the stops [first, end). */
static double length_without(const struct tsp_problem *problem, const struct tour *tour,
                             size_t first, size_t end)
{
    struct tour_prefix prefix = {problem->start_node, 0};
    for (size_t i = 0; i < tour->count; i++)
        if (i < first || i >= end)
            prefix = visit(problem, prefix, tour->stops[i]);
    return problem->end_target == NO_TARGET
               ? prefix.cost_m
               : visit(problem, prefix, (size_t)problem->end_target).cost_m;
}

/* Drops the run of stops that saves most, and returns false if none saves anything. Stops that lie
 * close together share their detour, so dropping one alone would save little. */
static bool drop_best_run(const struct tsp_problem *problem, struct tour *tour)
{
    double length_m = length_without(problem, tour, 0, 0), best_m = MIN_IMPROVEMENT_M;
    size_t best_first = 0, best_end = 0;
    for (size_t first = 0; first < tour->count; first++) {
        double prize_m = 0;
        for (size_t end = first + 1; end <= tour->count; end++) {
            prize_m += problem->prize_m[tour->stops[end - 1]];
            if (prize_m >= length_m)
                break;
            double saving_m = length_m - length_without(problem, tour, first, end) - prize_m;
            if (saving_m > best_m) {
                best_m = saving_m;
                best_first = first;
                best_end = end;
            }
        }
    }
    memmove(tour->stops + best_first, tour->stops + best_end, tour->count - best_end);
    tour->count -= best_end - best_first;
    return best_end > 0;
}

void tsp_drop_stops(const struct tsp_problem *problem, struct tour *tour)
{
    while (drop_best_run(problem, tour))
        continue;
}
