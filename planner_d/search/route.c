#include "planner_d/search/route.h"

#include "planner_d/search/rrt.h"

#include <assert.h>

/* A shortcut keeps this much more than the minimum clearance, if the path that it replaces did. */
#define EXTRA_CLEARANCE_M 0.04
/* The RRT draws its samples within this distance of the grid path. */
#define RRT_SPREAD_M 1.0
/* An RRT path that is longer than the grid path by more than this factor makes a needless
 * detour. */
#define MAX_RRT_LENGTH_RATIO 1.05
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

static double polyline_length(const struct points *path)
{
    double length = 0;
    for (size_t i = 1; i < path->count; i++)
        length += distance(path->at[i - 1], path->at[i]);
    return length;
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
static bool append_path_to(struct context *context, struct pose goal, int64_t rrt_iterations,
                           struct poses *route)
{
    const struct costmap *costmap = &context->costmap;
    const struct planner_settings *settings = &context->settings->planner;
    if (!dijkstra_expand_to(&context->search, cell_at(position(goal), costmap->map.resolution_m)))
        return false;
    struct points grid_path = {0}, rrt_path = {0};
    trace_grid_path(context, position(route->at[route->count - 1]), position(goal), &grid_path);
    struct rrt_query query = {costmap, &grid_path, RRT_SPREAD_M,
                              costmap->min_clearance_m + EXTRA_CLEARANCE_M, rrt_iterations};
    bool use_rrt = rrt_search(&query, &context->random, &rrt_path);
    shortcut(costmap, &grid_path);
    if (use_rrt && settings->shortcut) {
        shortcut(costmap, &rrt_path);
        use_rrt = polyline_length(&rrt_path) <= MAX_RRT_LENGTH_RATIO * polyline_length(&grid_path);
    }
    append_poses(use_rrt ? &rrt_path : &grid_path, goal.yaw, route);
    free(grid_path.at);
    free(rrt_path.at);
    return true;
}

static bool plan(struct context *context, struct pose goal, int64_t rrt_iterations,
                 struct poses *route)
{
    route->count = 0;
    LIST_ADD(route, context->robot);
    return append_path_to(context, goal, rrt_iterations, route);
}

bool route_extend(struct context *context, struct pose goal, struct poses *route)
{
    assert(route->count > 0);
    dijkstra_start(&context->search, &context->costmap, position(route->at[route->count - 1]));
    return append_path_to(context, goal, 0, route);
}

bool route_plan(struct context *context, struct pose goal, struct poses *route)
{
    return plan(context, goal, context->settings->planner.rrt_iterations, route);
}

bool route_shortest(struct context *context, struct pose goal, struct poses *route)
{
    return plan(context, goal, 0, route);
}
