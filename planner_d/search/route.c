#include "planner_d/search/route.h"

#include "planner_d/search/rrt.h"

#include <assert.h>

/* A shortcut keeps this much more than the minimum clearance, if the path that it replaces did. */
#define EXTRA_CLEARANCE_M 0.04
#define MAX_SHORTCUT_M 8.0
/* Keeps rounding from making a cell fail a test against its own clearance. */
#define CLEARANCE_EPSILON_M 1e-6
/* A later point may be visible although the next one is not, so this many more are tried. */
enum { SHORTCUT_LOOKAHEAD = 6 };

/* Appends the Dijkstra search's path from `start` to `goal`, whose cell must be settled. */
static void trace_grid_path(const struct context *context, struct point start, struct point goal,
                            struct points *path)
{
    double resolution_m = context->costmap.map.resolution_m;
    struct cells reversed = {0};
    struct cell c = cell_at(goal, resolution_m), next = dijkstra_predecessor(&context->search, c);
    for (; next.x != c.x || next.y != c.y;
         c = next, next = dijkstra_predecessor(&context->search, c))
        LIST_ADD(&reversed, c);
    LIST_ADD(path, start);
    for (size_t i = reversed.count; i > 1; i--)
        LIST_ADD(path, cell_centre(reversed.at[i - 1], resolution_m));
    LIST_ADD(path, goal);
    free(reversed.at);
}

/* The clearance that a shortcut past this point must keep. */
static double required_clearance(const struct costmap *costmap, struct point p)
{
    double clearance_m = costmap_clearance(costmap, cell_at(p, costmap->map.resolution_m));
    return clamp(clearance_m - CLEARANCE_EPSILON_M, costmap->min_clearance_m,
                 costmap->min_clearance_m + EXTRA_CLEARANCE_M);
}

static size_t farthest_visible(const struct costmap *costmap, const struct points *path,
                               size_t from)
{
    size_t farthest = from + 1;
    double clearance_m = required_clearance(costmap, path->at[from]);
    for (size_t to = from + 1; to < path->count && to <= farthest + SHORTCUT_LOOKAHEAD; to++) {
        clearance_m = min_d(clearance_m, required_clearance(costmap, path->at[to]));
        if (distance(path->at[from], path->at[to]) < MAX_SHORTCUT_M &&
            costmap_line_clear(costmap, path->at[from], path->at[to], clearance_m))
            farthest = to;
    }
    return farthest;
}

/* Removes the points that a straight line can skip. */
static void shortcut(const struct costmap *costmap, struct points *path)
{
    size_t kept = 1;
    for (size_t from = 0; from + 1 < path->count;) {
        from = farthest_visible(costmap, path, from);
        path->at[kept++] = path->at[from];
    }
    path->count = kept;
}

/* Appends all points but the first. Each faces along the path, and the last has `end_yaw`. */
static void append_poses(const struct points *path, double end_yaw, struct poses *route)
{
    for (size_t i = 1; i < path->count; i++) {
        double yaw = i + 1 == path->count ? end_yaw : bearing(path->at[i - 1], path->at[i]);
        LIST_ADD(route, (struct pose){path->at[i].x, path->at[i].y, yaw});
    }
}

/* Appends a path from the end of the route to `goal`. The Dijkstra search must have been started at
 * the end of the route. */
static bool append_path_to(struct context *context, struct pose goal, struct poses *route)
{
    const struct costmap *costmap = &context->costmap;
    if (!dijkstra_expand_to(&context->search, cell_at(position(goal), costmap->map.resolution_m)))
        return false;
    struct points path = {0};
    trace_grid_path(context, position(route->at[route->count - 1]), position(goal), &path);
    shortcut(costmap, &path);
    append_poses(&path, goal.yaw, route);
    free(path.at);
    return true;
}

bool route_extend(struct context *context, struct pose goal, struct poses *route)
{
    assert(route->count > 0);
    dijkstra_start(&context->search, &context->costmap, position(route->at[route->count - 1]));
    return append_path_to(context, goal, route);
}

bool route_plan(struct context *context, struct pose goal, struct poses *route)
{
    route->count = 0;
    LIST_ADD(route, context->robot);
    return append_path_to(context, goal, route);
}

bool route_plan_by_rrt(struct context *context, struct pose goal, struct poses *route)
{
    const struct planner_settings *settings = &context->settings->planner;
    if (!route_plan(context, goal, route))
        return false;
    dijkstra_expand(&context->search, SIZE_MAX);
    struct rrt_query query = {&context->search, position(context->robot), position(goal),
                              settings->rrt_iterations};
    struct points path = {0};
    if (rrt_search(&query, &context->random, &path)) {
        if (settings->shortcut)
            shortcut(&context->costmap, &path);
        route->count = 1;
        append_poses(&path, goal.yaw, route);
    }
    free(path.at);
    return true;
}
