/* The strategy of Deng et al. (2020), arXiv:2011.05323: it samples viewpoints, chooses the one with
 * the best goal score, and terminates as in Algorithm 2. The score ignores occlusion, which could
 * keep the robot in front of a wall for ever. So after a path that revealed nothing, this version
 * takes occlusion into account. */
#include "planner_d/frontier/frontier.h"
#include "planner_d/search/route.h"
#include "planner_d/strategy/strategy.h"

/* Occupied cells within this distance of a viewpoint, in x and in y, lower its score. */
#define OBSTACLE_BOX_M 0.25
/* A path that mapped less than this area is idle: it obtained no gain. */
#define IDLE_M2 0.02

struct paper_state {
    double known_m2;    /* the mapped area when the last goal was chosen */
    int64_t idle_paths; /* the number of consecutive idle paths */
};

struct gain_query {
    struct cells boundary;
    bool use_occlusion;
};

/* Lists the reachable frontier cells whose boundariness is above the threshold. This excludes
 * blacklisted cells, and free cells that merely lie next to a wall. */
static void list_boundary(struct context *context, struct cells *boundary)
{
    const struct map *map = &context->costmap.map;
    struct frontier frontier = {0};
    frontier_find(context, INFINITY, &frontier);
    for (size_t i = 0; i < frontier.count; i++)
        if (map->boundariness[box_index(map->box, frontier.at[i].cell)] >
            255 * context->settings->planner.boundary_threshold)
            LIST_ADD(boundary, frontier.at[i].cell);
    free(frontier.at);
}

/* Sums the boundariness in the field of view. Unless `seen` is NULL, appends to it those of the
 * cells that are not occluded. */
static double boundariness_in_view(const struct context *context, const struct gain_query *query,
                                   struct pose view, struct cells *seen)
{
    const struct map *map = &context->costmap.map;
    const struct lidar_settings *lidar = &context->settings->lidar;
    struct point heading = {cos(view.yaw), sin(view.yaw)};
    double cos_half_fov = cos(radians(lidar->fov_deg) / 2);
    double sum = 0;
    for (size_t i = 0; i < query->boundary.count; i++) {
        struct point p = cell_centre(query->boundary.at[i], map->resolution_m);
        double range_m = distance(p, position(view));
        double forward_m = heading.x * (p.x - view.x) + heading.y * (p.y - view.y);
        if (range_m > lidar->range_m || forward_m < cos_half_fov * range_m)
            continue;
        bool needs_ray_cast = seen || query->use_occlusion;
        bool clear = !needs_ray_cast || map_line_of_sight(map, position(view), p);
        if (clear || !query->use_occlusion)
            sum += map->boundariness[box_index(map->box, query->boundary.at[i])] / 255.0;
        if (seen && clear)
            LIST_ADD(seen, query->boundary.at[i]);
    }
    return sum;
}

static double count_occupied_near(const struct map *map, struct point p)
{
    struct box box =
        box_around(cell_at(p, map->resolution_m), (int)ceil(OBSTACLE_BOX_M / map->resolution_m));
    double count = 0;
    FOR_EACH_CELL (c, box)
        count += map_log_odds(map, c) > 0;
    return count;
}

/* The logarithm of the goal score. The score itself would underflow for a distant goal. */
static double log_score(const struct context *context, const struct gain_query *query,
                        struct pose view)
{
    const struct planner_settings *planner = &context->settings->planner;
    return log(boundariness_in_view(context, query, view, NULL)) -
           planner->distance_decay * distance(position(context->robot), position(view)) -
           planner->obstacle_decay * count_occupied_near(&context->costmap.map, position(view));
}

/* Scores one batch of random reachable poses. Returns false if none of them sees a boundary
 * cell. */
static bool best_sample(struct context *context, const struct gain_query *query, struct pose *best)
{
    const struct dijkstra *search = &context->search;
    double best_score = -INFINITY;
    for (int64_t i = 0; i < context->settings->planner.samples; i++) {
        size_t index = search->settled.at[random_below(&context->random, search->settled.count)];
        struct point p =
            cell_centre(box_cell(search->box, index), context->costmap.map.resolution_m);
        struct pose view = {p.x, p.y, random_between(&context->random, -PI, PI)};
        double score = log_score(context, query, view);
        if (score > best_score) {
            best_score = score;
            *best = view;
        }
    }
    return best_score > -INFINITY;
}

static const char *choose(void *opaque, struct context *context, struct goal *goal)
{
    enum { MAX_BATCHES = 20 }; /* in a large map, one batch can miss a small frontier */
    struct paper_state *state = opaque;
    const struct planner_settings *planner = &context->settings->planner;
    double known_m2 = map_known_m2(&context->costmap.map);
    state->idle_paths = known_m2 - state->known_m2 < IDLE_M2 ? state->idle_paths + 1 : 0;
    state->known_m2 = known_m2;
    if (state->idle_paths >= planner->idle_paths)
        return "the last paths revealed nothing new";
    struct gain_query query = {.use_occlusion = state->idle_paths > 0};
    list_boundary(context, &query.boundary);
    bool found = false;
    struct pose best = context->robot;
    bool enough_boundary = (int64_t)query.boundary.count > planner->min_boundary_cells;
    for (int batch = 0; enough_boundary && !found && batch < MAX_BATCHES; batch++)
        found = best_sample(context, &query, &best);
    goal->targets.count = 0;
    if (found) {
        boundariness_in_view(context, &query, best, &goal->targets);
        route_plan_by_rrt(context, best, &goal->route);
    }
    free(query.boundary.at);
    return found ? NULL : NO_FRONTIER_LEFT;
}

const struct strategy PAPER_STRATEGY = {"paper", sizeof(struct paper_state), choose, NULL};
