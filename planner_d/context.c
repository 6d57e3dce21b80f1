#include "planner_d/context.h"

/* A cell is blacklisted after this many failures. */
enum { MAX_FAILURES = 3 };

void context_resize_to_map(struct context *context)
{
    struct box box = context->costmap.map.box;
    if (box_equal(box, context->failures_box))
        return;
    context->failures = layer_resize(context->failures, 1, context->failures_box, box);
    context->failures_box = box;
}

void context_free(struct context *context)
{
    costmap_free(&context->costmap);
    dijkstra_free(&context->search);
    free(context->failures);
    free(context->small_frontiers.at);
}

void context_add_failure(struct context *context, struct cell c)
{
    if (!context_is_blacklisted(context, c))
        context->failures[box_index(context->failures_box, c)]++;
}

void context_blacklist(struct context *context, struct cell c)
{
    while (!context_is_blacklisted(context, c))
        context_add_failure(context, c);
}

int context_failures(const struct context *context, struct cell c)
{
    return box_contains(context->failures_box, c)
               ? context->failures[box_index(context->failures_box, c)]
               : MAX_FAILURES;
}

bool context_is_blacklisted(const struct context *context, struct cell c)
{
    return context_failures(context, c) >= MAX_FAILURES;
}
