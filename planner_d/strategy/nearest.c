/* Baseline: the shortest way to the nearest frontier, until that has been seen (Yamauchi 1997). */
#include "planner_d/frontier/frontier.h"
#include "planner_d/search/route.h"
#include "planner_d/strategy/strategy.h"

/* How far past the nearest cell to search, to tell a frontier from a speck of noise. */
#define CONTEXT_M 0.5

static bool choose_within(struct situation *situation, double beyond_m, struct goal *goal)
{
    struct frontier frontier = {0};
    struct indices ends = {0};
    frontier_find(situation, beyond_m, &frontier);
    frontier_cluster(&frontier, &ends);
    goal->targets.count = 0;
    for (size_t i = 0, first = 0; i < ends.count && !goal->targets.count; first = ends.at[i++]) {
        if (frontier_is_speck(situation, ends.at[i] - first))
            continue;
        for (size_t j = first; j < ends.at[i] && frontier_is_speck(situation, j - first); j++)
            LIST_ADD(&goal->targets, frontier.at[j].cell);
        route_shortest(situation, frontier_view(situation, &frontier.at[first]), &goal->route);
    }
    free(frontier.at);
    free(ends.at);
    return goal->targets.count > 0;
}

static const char *choose(void *memory, struct situation *situation, struct goal *goal)
{
    (void)memory;
    for (double beyond_m = CONTEXT_M;; beyond_m *= 3) {
        if (choose_within(situation, beyond_m, goal))
            return NULL;
        if (!situation->wave.queued)
            return NOTHING_LEFT;
    }
}

static bool is_spent(void *memory, const struct situation *situation, const struct goal *goal)
{
    (void)memory;
    return !frontier_is_open(situation, goal->targets.at[0]);
}

const struct strategy NEAREST_STRATEGY = {"nearest", 0, choose, is_spent};
