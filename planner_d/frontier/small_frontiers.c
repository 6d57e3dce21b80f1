#include "planner_d/frontier/small_frontiers.h"

/* A frontier cluster up to this length is small. */
#define MAX_SMALL_LENGTH_M 0.36
/* A small frontier this close to a recorded one is taken to be the same. */
#define SAME_FRONTIER_M 0.4
/* A frontier is near if its path cost is at most the lidar's range plus this margin. The path is
 * longer than the beam that found the frontier, and the robot has moved since. */
#define RANGE_MARGIN_M 2.0

/* Whether the Dijkstra search has settled any cell near the point. */
static bool was_searched(const struct context *context, struct point p)
{
    double resolution_m = context->costmap.map.resolution_m;
    struct box around = box_around(cell_at(p, resolution_m), (int)(SAME_FRONTIER_M / resolution_m));
    FOR_EACH_CELL (c, around)
        if (dijkstra_is_settled(&context->search, c))
            return true;
    return false;
}

void small_frontiers_filter(struct context *context, struct frontier_segments *segments)
{
    double near_m = context->settings->lidar.range_m + RANGE_MARGIN_M;
    struct points previous = context->small_frontiers, current = {0};
    size_t kept = 0;
    for (size_t i = 0; i < segments->count; i++) {
        struct frontier_segment segment = segments->at[i];
        bool is_small = segment.cluster_length_m <= MAX_SMALL_LENGTH_M;
        if (is_small && segment.middle.path_cost_m > near_m &&
            !points_any_within(&previous, segment.position, SAME_FRONTIER_M))
            continue;
        if (is_small)
            LIST_ADD(&current, segment.position);
        segments->at[kept++] = segment;
    }
    segments->count = kept;
    /* A recorded frontier that this search did not reach may still exist, so it is kept. */
    for (size_t i = 0; i < previous.count; i++)
        if (!was_searched(context, previous.at[i]))
            LIST_ADD(&current, previous.at[i]);
    free(previous.at);
    context->small_frontiers = current;
}

void small_frontiers_admit(struct context *context, const struct cells *cells)
{
    for (size_t i = 0; i < cells->count; i++) {
        struct point p = cell_centre(cells->at[i], context->costmap.map.resolution_m);
        if (!points_any_within(&context->small_frontiers, p, SAME_FRONTIER_M / 2))
            LIST_ADD(&context->small_frontiers, p);
    }
}
