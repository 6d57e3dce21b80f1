#include "planner_d/context.h"

/* A cell is blacklisted after this many failures. */
enum { MAX_FAILURES = 3 };

void context_resize_to_map(struct situation *situation)
{
    struct box box = situation->costmap.map.box;
    if (box_equal(box, situation->failures_box))
        return;
    situation->failures = layer_resize(situation->failures, 1, situation->failures_box, box);
    situation->failures_box = box;
}

void situation_free(struct situation *situation)
{
    costmap_free(&situation->costmap);
    dijkstra_free(&situation->wave);
    free(situation->failures);
    free(situation->small_frontiers.at);
}

void context_add_failure(struct situation *situation, struct cell c)
{
    if (!context_is_blacklisted(situation, c))
        situation->failures[box_index(situation->failures_box, c)]++;
}

void context_blacklist(struct situation *situation, struct cell c)
{
    while (!context_is_blacklisted(situation, c))
        context_add_failure(situation, c);
}

int context_failures(const struct situation *situation, struct cell c)
{
    return box_has(situation->failures_box, c)
               ? situation->failures[box_index(situation->failures_box, c)]
               : MAX_FAILURES;
}

bool context_is_blacklisted(const struct situation *situation, struct cell c)
{
    return context_failures(situation, c) >= MAX_FAILURES;
}
