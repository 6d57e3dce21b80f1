/* The paper's goal score over sampled view-points, and Algorithm 2's end. The score sees
 * through walls, which would hold the robot at one for ever; so after an idle path it does not. */
#include "planner_d/frontier/frontier.h"
#include "planner_d/search/route.h"
#include "planner_d/strategy/strategy.h"

#define OBSTACLE_BOX_M 0.25
/* A path that made less known than this obtained no gain. */
#define IDLE_M2 0.02

struct memory {
    double known_m2;
    int64_t idle_paths;
};

struct outlook {
    struct cells boundary;
    bool heed_walls;
};

/* Above the threshold, and not floor that merely lies beside a wall or has been given up. */
static void list_boundary(struct situation *situation, struct cells *boundary)
{
    const struct map *map = &situation->costmap.map;
    struct frontier frontier = {0};
    frontier_find(situation, INFINITY, &frontier);
    for (size_t i = 0; i < frontier.count; i++)
        if (map->boundariness[box_index(map->box, frontier.at[i].cell)] >
            255 * situation->settings->planner.boundary_threshold)
            LIST_ADD(boundary, frontier.at[i].cell);
    free(frontier.at);
}

/* The boundariness in the field of view; those cells are appended to `seen` unless it is NULL. */
static double in_view(const struct situation *situation, const struct outlook *outlook,
                      struct pose view, struct cells *seen)
{
    const struct map *map = &situation->costmap.map;
    const struct lidar_settings *lidar = &situation->settings->lidar;
    double c = cos(view.yaw), s = sin(view.yaw), edge = cos(radians(lidar->fov_deg) / 2), sum = 0;
    for (size_t i = 0; i < outlook->boundary.count; i++) {
        struct point p = cell_centre(outlook->boundary.at[i], map->resolution_m);
        double range_m = distance(p, position(view));
        if (range_m > lidar->range_m || c * (p.x - view.x) + s * (p.y - view.y) < edge * range_m)
            continue;
        bool clear = (!seen && !outlook->heed_walls) || map_line_of_sight(map, position(view), p);
        if (clear || !outlook->heed_walls)
            sum += map->boundariness[box_index(map->box, outlook->boundary.at[i])] / 255.0;
        if (seen && clear)
            LIST_ADD(seen, outlook->boundary.at[i]);
    }
    return sum;
}

static double occupied_near(const struct map *map, struct point p)
{
    struct box box =
        box_around(cell_at(p, map->resolution_m), (int)ceil(OBSTACLE_BOX_M / map->resolution_m));
    double count = 0;
    FOR_EACH_CELL (c, box)
        count += map_log_odds(map, c) > 0;
    return count;
}

/* The logarithm, since the score of a far goal is too small for a double. */
static double log_score(const struct situation *situation, const struct outlook *outlook,
                        struct pose view)
{
    const struct planner_settings *planner = &situation->settings->planner;
    return log(in_view(situation, outlook, view, NULL)) -
           planner->distance_decay * distance(position(situation->robot), position(view)) -
           planner->obstacle_decay * occupied_near(&situation->costmap.map, position(view));
}

static bool best_sample(struct situation *situation, const struct outlook *outlook,
                        struct pose *best)
{
    const struct wavefront *wave = &situation->wave;
    double best_score = -INFINITY;
    for (int64_t i = 0; i < situation->settings->planner.samples; i++) {
        size_t index = wave->reached.at[random_below(&situation->random, wave->reached.count)];
        struct point p =
            cell_centre(box_cell(wave->box, index), situation->costmap.map.resolution_m);
        struct pose view = {p.x, p.y, random_between(&situation->random, -PI, PI)};
        double score = log_score(situation, outlook, view);
        if (score > best_score) {
            best_score = score;
            *best = view;
        }
    }
    return best_score > -INFINITY;
}

static const char *choose(void *state, struct situation *situation, struct goal *goal)
{
    enum { MAX_ROUNDS = 20 }; /* in a large map, one round of samples can miss a small frontier */
    struct memory *memory = state;
    const struct planner_settings *planner = &situation->settings->planner;
    double known_m2 = map_known_m2(&situation->costmap.map);
    memory->idle_paths = known_m2 - memory->known_m2 < IDLE_M2 ? memory->idle_paths + 1 : 0;
    memory->known_m2 = known_m2;
    if (memory->idle_paths >= planner->idle_paths)
        return "the last paths revealed nothing new";
    struct outlook outlook = {.heed_walls = memory->idle_paths > 0};
    list_boundary(situation, &outlook.boundary);
    bool found = false;
    struct pose best = situation->robot;
    for (int round = 0; round < MAX_ROUNDS && !found &&
                        (int64_t)outlook.boundary.count > planner->min_boundary_cells;
         round++)
        found = best_sample(situation, &outlook, &best);
    goal->targets.count = 0;
    if (found) {
        in_view(situation, &outlook, best, &goal->targets);
        route_plan(situation, best, &goal->route);
    }
    free(outlook.boundary.at);
    return found ? NULL : NOTHING_LEFT;
}

const struct strategy PAPER_STRATEGY = {"paper", sizeof(struct memory), choose, NULL};
