#include "planner_d/search/tsp.h"

#include <string.h>

enum { MAX_PASSES = 4, LONGEST_MOVE = 3 };

/* How far a tour has got. */
struct leg {
    int node;
    int lane; /* negative at the start */
    double cost_m;
};

static struct leg walk(const struct errand *errand, struct leg leg, int lane)
{
    double way_m = lattice_way_m(errand->lattice, leg.node, (size_t)lane);
    if (leg.lane < 0) {
        way_m = FIRST_WEIGHT * way_m - errand->first_bonus_m[lane];
    } else {
        struct bridge bridge = errand->bridges[leg.lane][lane];
        way_m -= bridge.chance * max_d(way_m - bridge.way_m, 0);
    }
    return (struct leg){lattice_arrival(errand->lattice, leg.node, (size_t)lane), lane,
                        leg.cost_m + way_m};
}

static double cost_from(const struct errand *errand, const struct tour *tour, size_t first,
                        struct leg leg)
{
    for (size_t i = first; i < tour->count; i++)
        leg = walk(errand, leg, tour->lanes[i]);
    return leg.cost_m - errand->last_bonus_m[tour->lanes[tour->count - 1]];
}

static void reverse(struct tour *tour, size_t first, size_t end)
{
    for (; first + 1 < end; first++, end--) {
        uint8_t lane = tour->lanes[first];
        tour->lanes[first] = tour->lanes[end - 1];
        tour->lanes[end - 1] = lane;
    }
}

struct tour tour_greedy(const struct errand *errand, size_t count)
{
    struct tour tour = {.count = count};
    for (size_t i = 0; i < count; i++)
        tour.lanes[i] = (uint8_t)i;
    for (int i = 0, node = errand->start; (size_t)i < count; i++) {
        size_t best = (size_t)i;
        for (size_t other = best; other < count; other++)
            if (lattice_way_m(errand->lattice, node, tour.lanes[other]) <
                lattice_way_m(errand->lattice, node, tour.lanes[best]))
                best = other;
        reverse(&tour, (size_t)i, best + 1);
        node = lattice_arrival(errand->lattice, node, tour.lanes[i]);
    }
    return tour;
}

/* Swaps the stretches before and after `middle`; with `middle` at `first`, reverses the whole. */
static bool try_change(const struct errand *errand, struct tour *tour, struct leg before,
                       size_t first, size_t middle, size_t end)
{
    struct tour changed = *tour;
    if (middle > first) {
        reverse(&changed, first, middle);
        reverse(&changed, middle, end);
    }
    reverse(&changed, first, end);
    changed.cost_m = cost_from(errand, &changed, first, before);
    if (changed.cost_m > tour->cost_m - 0.005)
        return false;
    *tour = changed;
    return true;
}

static bool try_changes_at(const struct errand *errand, struct tour *tour, struct leg before,
                           size_t first)
{
    bool improved = false;
    for (size_t end = first + 2; end <= tour->count; end++) {
        improved |= try_change(errand, tour, before, first, first, end);
        for (size_t length = 1; length <= LONGEST_MOVE && first + length < end; length++) {
            improved |= try_change(errand, tour, before, first, first + length, end);
            improved |= try_change(errand, tour, before, first, end - length, end);
        }
    }
    return improved;
}

void tour_improve(const struct errand *errand, struct tour *tour)
{
    const struct leg start = {errand->start, -1, 0};
    tour->cost_m = cost_from(errand, tour, 0, start);
    bool improved = true;
    for (int pass = 0; improved && pass < MAX_PASSES; pass++) {
        struct leg before = start;
        improved = false;
        for (size_t first = 0; first < tour->count; first++) {
            improved |= try_changes_at(errand, tour, before, first);
            before = walk(errand, before, tour->lanes[first]);
        }
    }
}
