#include "planner_d/frontier/viewpoints.h"

#include "common/map/visibility.h"
#include "common/messages/scan.h"
#include "planner_d/frontier/narrow_openings.h"

#include <assert.h>

/* The search first covers this much of the nearest free space, which bounds its run time. */
#define INITIAL_SEARCH_AREA_M2 200.0
/* The area is doubled until it contains a segment that must be visited. Beyond this area a tour
 * costs too much to compute. */
#define MAX_TOUR_AREA_M2 1000.0
/* The robot goes this close to an open frontier, because it will drive on into the space behind. */
#define OPEN_VIEW_RANGE_M 0.5

static bool has_required_segment(const struct frontier_segments *segments)
{
    for (size_t i = 0; i < segments->count; i++)
        if (isinf(segments->at[i].prize_m))
            return true;
    return false;
}

static void find_segments(struct context *context, struct viewpoints *viewpoints)
{
    size_t cells = (size_t)(INITIAL_SEARCH_AREA_M2 / square(context->costmap.map.resolution_m));
    for (bool more = true; more && !has_required_segment(&viewpoints->segments); cells *= 2) {
        more = dijkstra_expand(&context->search, cells);
        frontier_find_settled(context, &viewpoints->frontier);
        viewpoints->has_tight_opening = narrow_openings_add(context, &viewpoints->frontier);
        segments_find(context, &viewpoints->frontier, TSP_MAX_STOPS - 1, &viewpoints->segments);
    }
}

void viewpoints_distrust(struct context *context, const struct viewpoints *viewpoints, size_t index)
{
    assert(index < viewpoints->segments.count);
    const struct frontier_segment *segment = &viewpoints->segments.at[index];
    for (size_t i = segment->first; i < segment->end; i++)
        if (!context_failures(context, viewpoints->frontier.at[i].cell))
            context_add_failure(context, viewpoints->frontier.at[i].cell);
}

/* Adds the nodes that can see the segment to its roadmap target. Returns false if there are none,
 * or if they are not trusted. */
static bool add_viewpoints(struct context *context, struct viewpoints *viewpoints, size_t index)
{
    const struct frontier_segment *segment = &viewpoints->segments.at[index];
    struct roadmap *roadmap = &viewpoints->roadmap;
    struct point target = segment->target;
    double range_m = segment->unbounded ? OPEN_VIEW_RANGE_M + distance(target, segment->position)
                                        : visibility_range(context->settings);
    struct visibility visibility;
    visibility_cast(&visibility, &context->costmap, target, range_m, segment->target_depth_m);
    /* If the robot should see the target from here but has not, the prediction is wrong. */
    if (context->settings->lidar.fov_deg >= OMNIDIRECTIONAL_FOV_DEG &&
        visibility_contains(&visibility, position(context->robot)))
        viewpoints_distrust(context, viewpoints, index);
    if (context_failures(context, segment->middle.cell))
        return false;
    bool added = false;
    struct box near =
        box_around(cell_at(target, roadmap->spacing_m), (int)(range_m / roadmap->spacing_m) + 1);
    FOR_EACH_CELL (block, near) {
        int node = roadmap_node_at(roadmap, cell_centre(block, roadmap->spacing_m));
        if (node != NO_NODE && visibility_contains(&visibility, roadmap->nodes.at[node].position)) {
            roadmap_add_to_target(roadmap, node, index);
            added = true;
        }
    }
    return added;
}

static void add_node_at(struct roadmap *roadmap, struct point p, size_t index)
{
    int node = roadmap_node_at(roadmap, p);
    if (node != NO_NODE)
        roadmap_add_to_target(roadmap, node, index);
}

/* The search may not reach home. The place where the robot first came into the searched area then
 * stands for it. */
static void add_way_home(const struct context *context, struct viewpoints *viewpoints)
{
    viewpoints->home_target = NO_TARGET;
    for (size_t i = 0; context->settings->mission.return_home && i < context->driven.count; i++) {
        struct point p = position(context->driven.at[i].pose);
        if (dijkstra_is_settled(&context->search, cell_at(p, context->costmap.map.resolution_m))) {
            viewpoints->home_target = (int)viewpoints->segments.count;
            add_node_at(&viewpoints->roadmap, p, viewpoints->segments.count);
            return;
        }
    }
}

static void find_paths(struct context *context, struct viewpoints *viewpoints)
{
    for (size_t index = 0; index < viewpoints->segments.count; index++) {
        const struct frontier_segment *segment = &viewpoints->segments.at[index];
        viewpoints->drive_to_frontier[index] = !add_viewpoints(context, viewpoints, index);
        if (viewpoints->drive_to_frontier[index])
            add_node_at(&viewpoints->roadmap,
                        cell_centre(segment->middle.approach, context->costmap.map.resolution_m),
                        index);
    }
    add_way_home(context, viewpoints);
    roadmap_solve(&viewpoints->roadmap);
}

void viewpoints_find(struct context *context, struct viewpoints *viewpoints)
{
    find_segments(context, viewpoints);
    double settled_m2 =
        (double)context->search.settled.count * square(context->costmap.map.resolution_m);
    viewpoints->has_roadmap = viewpoints->segments.count && settled_m2 < MAX_TOUR_AREA_M2 &&
                              roadmap_build(&viewpoints->roadmap, &context->search);
    if (viewpoints->has_roadmap)
        find_paths(context, viewpoints);
}

void viewpoints_free(struct viewpoints *viewpoints)
{
    free(viewpoints->frontier.at);
    free(viewpoints->segments.at);
    roadmap_free(&viewpoints->roadmap);
}
