/* A baseline strategy: drives the shortest path to the nearest frontier, until that frontier has
 * been observed (Yamauchi 1997). */
#include "planner_d/frontier/frontier.h"
#include "planner_d/search/route.h"
#include "planner_d/strategy/strategy.h"

/* The search continues this far past the nearest frontier cell, to tell a real frontier from noise.
 * If it finds only noise, the margin is multiplied by MARGIN_GROWTH. */
#define SEARCH_MARGIN_M 0.5
#define MARGIN_GROWTH 3

/* Plans a route to the nearest cluster that is not noise, and makes its first few cells the goal's
 * targets. Returns false if the search finds no such cluster. */
static bool choose_within(struct context *context, double beyond_m, struct goal *goal)
{
    struct frontier frontier = {0};
    struct indices ends = {0};
    frontier_find(context, beyond_m, &frontier);
    frontier_cluster(&frontier, &ends);
    goal->targets.count = 0;
    for (size_t i = 0, first = 0; i < ends.count && !goal->targets.count; first = ends.at[i++]) {
        if (frontier_is_below_min_size(context, ends.at[i] - first))
            continue;
        for (size_t j = first; j < ends.at[i] && frontier_is_below_min_size(context, j - first);
             j++)
            LIST_ADD(&goal->targets, frontier.at[j].cell);
        route_plan(context, frontier_approach_pose(context, &frontier.at[first]), &goal->route);
    }
    free(frontier.at);
    free(ends.at);
    return goal->targets.count > 0;
}

static const char *choose(void *state, struct context *context, struct goal *goal)
{
    (void)state;
    for (double beyond_m = SEARCH_MARGIN_M;; beyond_m *= MARGIN_GROWTH) {
        if (choose_within(context, beyond_m, goal))
            return NULL;
        if (!context->search.queued)
            return NO_FRONTIER_LEFT;
    }
}

static bool should_replan(void *state, const struct context *context, const struct goal *goal)
{
    (void)state;
    return !frontier_is_open(context, goal->targets.at[0]);
}

const struct strategy NEAREST_STRATEGY = {"nearest", 0, choose, should_replan,
                                          .is_exhaustive = true};
