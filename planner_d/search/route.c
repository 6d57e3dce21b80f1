#include "planner_d/search/route.h"

#include "planner_d/search/rrt.h"

/* Shortcuts keep this much more than the least clearance, where the way that they cut had it. */
#define COMFORT_M 0.04
#define RRT_SPREAD_M 1.0
/* An RRT route that is this much longer than the grid's went round something needlessly. */
#define STRAYED 1.05
#define LONGEST_SHORTCUT_M 8.0

static void trace_grid(const struct situation *situation, struct point start, struct point goal,
                       struct points *way)
{
    double resolution_m = situation->costmap.map.resolution_m;
    struct cells back = {0};
    struct cell c = cell_at(goal, resolution_m), next = wavefront_back(&situation->wave, c);
    for (; next.x != c.x || next.y != c.y; c = next, next = wavefront_back(&situation->wave, c))
        LIST_ADD(&back, c);
    LIST_ADD(way, start);
    for (size_t i = back.count; i > 1; i--)
        LIST_ADD(way, cell_centre(back.at[i - 1], resolution_m));
    LIST_ADD(way, goal);
    free(back.at);
}

static double room_at(const struct costmap *costmap, struct point p)
{
    double clearance_m = costmap_clearance(costmap, cell_at(p, costmap->map.resolution_m));
    return clamp(clearance_m - 1e-6, costmap->least_m, costmap->least_m + COMFORT_M);
}

static size_t farthest_in_sight(const struct costmap *costmap, const struct points *way,
                                size_t from)
{
    enum { TIMEOUT = 6 }; /* a later point may be in sight although the next one is not */
    size_t farthest = from + 1;
    double room_m = room_at(costmap, way->at[from]);
    for (size_t to = from + 1; to < way->count && to <= farthest + TIMEOUT; to++) {
        room_m = min_d(room_m, room_at(costmap, way->at[to]));
        if (distance(way->at[from], way->at[to]) < LONGEST_SHORTCUT_M &&
            costmap_line_clear(costmap, way->at[from], way->at[to], room_m))
            farthest = to;
    }
    return farthest;
}

static double way_length(const struct points *way)
{
    double length = 0;
    for (size_t i = 1; i < way->count; i++)
        length += distance(way->at[i - 1], way->at[i]);
    return length;
}

static void shortcut(const struct costmap *costmap, struct points *way)
{
    size_t kept = 1;
    for (size_t from = 0; from + 1 < way->count;) {
        from = farthest_in_sight(costmap, way, from);
        way->at[kept++] = way->at[from];
    }
    way->count = kept;
}

static void append(const struct points *way, double end_yaw, struct poses *route)
{
    for (size_t i = 1; i < way->count; i++) {
        double yaw = i + 1 == way->count ? end_yaw : bearing(way->at[i - 1], way->at[i]);
        LIST_ADD(route, (struct pose){way->at[i].x, way->at[i].y, yaw});
    }
}

/* Appends a leg from the route's end, where the wavefront must have started. */
static bool add_leg(struct situation *situation, struct pose goal, int64_t rrt_iterations,
                    struct poses *route)
{
    const struct costmap *costmap = &situation->costmap;
    const struct planner_settings *settings = &situation->settings->planner;
    if (!wavefront_reach(&situation->wave, cell_at(position(goal), costmap->map.resolution_m)))
        return false;
    struct points grid = {0}, tree = {0};
    trace_grid(situation, position(route->at[route->count - 1]), position(goal), &grid);
    struct rrt_query query = {costmap, &grid, RRT_SPREAD_M, costmap->least_m + COMFORT_M,
                              rrt_iterations};
    bool use_tree = rrt_search(&query, &situation->random, &tree);
    shortcut(costmap, &grid);
    if (use_tree && settings->shortcut) {
        shortcut(costmap, &tree);
        use_tree = way_length(&tree) <= STRAYED * way_length(&grid);
    }
    append(use_tree ? &tree : &grid, goal.yaw, route);
    free(grid.at);
    free(tree.at);
    return true;
}

static bool plan(struct situation *situation, struct pose goal, int64_t rrt_iterations,
                 struct poses *route)
{
    route->count = 0;
    LIST_ADD(route, situation->robot);
    return add_leg(situation, goal, rrt_iterations, route);
}

bool route_extend(struct situation *situation, struct pose goal, struct poses *route)
{
    wavefront_start(&situation->wave, &situation->costmap, position(route->at[route->count - 1]));
    return add_leg(situation, goal, 0, route);
}

bool route_plan(struct situation *situation, struct pose goal, struct poses *route)
{
    return plan(situation, goal, situation->settings->planner.rrt_iterations, route);
}

bool route_shortest(struct situation *situation, struct pose goal, struct poses *route)
{
    return plan(situation, goal, 0, route);
}
