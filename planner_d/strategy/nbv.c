/* Baseline: the receding-horizon next-best-view planner of Bircher et al. (2016). */
#include "common/messages/scan.h"
#include "planner_d/frontier/frontier.h"
#include "planner_d/search/rrt.h"
#include "planner_d/strategy/strategy.h"

#define EDGE_M 1.0
#define GAIN_RANGE_M 1.5
#define DECAY_PER_M 0.5
#define MIN_AREA_M2 0.05 /* less is noise */
/* Samples come from this far round the robot, so that a large map does not thin them out. */
#define SAMPLE_REACH_M 10.0
/* The next edge is planned this far before the end of the last, so that the robot need not stop. */
#define EARLY_M 0.12
enum { MIN_NODES = 15, MAX_NODES = 200, MAX_TRIES = 20 * MAX_NODES, RAYS = 72 };

struct memory {
    struct point kept[MAX_NODES]; /* the rest of the best branch */
    size_t kept_count;
    bool by_frontier;
};

struct growth {
    struct rrt tree;
    double gains[MAX_NODES], ways_m[MAX_NODES], yaws[MAX_NODES];
    size_t best;
};

/* A ray counts from where it crosses a frontier, so that the inside of a wall is no gain. */
static double unknown_along(const struct situation *situation, struct point from, double angle)
{
    const struct map *map = &situation->costmap.map;
    struct ray ray = ray_from(from, (struct point){cos(angle), sin(angle)}, map->resolution_m);
    double area_m2 = 0;
    for (; ray.entered_m < GAIN_RANGE_M && map_log_odds(map, ray.cell) <= 0; ray_advance(&ray)) {
        if (map_log_odds(map, ray.cell) < 0)
            continue;
        if (area_m2 == 0 && !frontier_is_open(situation, ray.cell))
            break;
        area_m2 += (square(ray_leaves_m(&ray)) - square(ray.entered_m)) * PI / RAYS;
    }
    return area_m2;
}

/* In the best direction, which goes to *yaw. */
static double unknown_in_view(const struct situation *situation, struct point from, double *yaw)
{
    double areas[RAYS], best = 0;
    int span = (int)lround(situation->settings->lidar.fov_deg / 360 * RAYS);
    for (int i = 0; i < RAYS; i++)
        areas[i] = unknown_along(situation, from, 2 * PI * i / RAYS);
    for (int first = 0; first < (span < RAYS ? RAYS : 1); first++) {
        double sum = 0;
        for (int i = first; i < first + span; i++)
            sum += areas[i % RAYS];
        if (sum > best) {
            best = sum;
            *yaw = wrap_angle(PI * (2 * first + span - 1) / RAYS);
        }
    }
    return best >= MIN_AREA_M2 ? best : 0;
}

static void grow(struct growth *growth, const struct situation *situation, struct point sample)
{
    const struct costmap *costmap = &situation->costmap;
    if (!rrt_extend(&growth->tree, costmap, sample, EDGE_M, costmap->least_m + PREFERRED_MARGIN_M))
        return;
    size_t i = growth->tree.count - 1;
    struct rrt_node node = growth->tree.at[i];
    struct point parent = growth->tree.at[node.parent].place;
    growth->yaws[i] = bearing(parent, node.place);
    growth->ways_m[i] = growth->ways_m[node.parent] + distance(parent, node.place);
    growth->gains[i] =
        growth->gains[node.parent] + unknown_in_view(situation, node.place, &growth->yaws[i]) *
                                         exp(-DECAY_PER_M * growth->ways_m[i]);
    if (growth->gains[i] > growth->gains[growth->best])
        growth->best = i;
}

static void take_first_edge(struct memory *memory, const struct growth *growth,
                            const struct situation *situation, struct goal *goal)
{
    struct points branch = {0};
    rrt_branch(&growth->tree, growth->best, &branch);
    size_t first = growth->best;
    while (growth->tree.at[first].parent)
        first = growth->tree.at[first].parent;
    struct point end = growth->tree.at[first].place;
    LIST_ADD(&goal->route, situation->robot);
    LIST_ADD(&goal->route, (struct pose){end.x, end.y, growth->yaws[first]});
    for (size_t i = 2; i < branch.count; i++)
        memory->kept[memory->kept_count++] = branch.at[i];
    free(branch.at);
}

/* Where the original would end, with no gain in 200 nodes, ours fetches the nearest frontier. */
static const char *choose(void *state, struct situation *situation, struct goal *goal)
{
    struct memory *memory = state;
    struct growth growth = {0};
    LIST_ADD(&growth.tree, (struct rrt_node){position(situation->robot), 0});
    for (size_t i = 0; i < memory->kept_count && growth.tree.count < MAX_NODES; i++)
        grow(&growth, situation, memory->kept[i]);
    for (int i = 0; i < MAX_TRIES && growth.tree.count < (growth.best ? MIN_NODES : MAX_NODES);
         i++) {
        struct point sample = position(situation->robot);
        sample.x += random_between(&situation->random, -SAMPLE_REACH_M, SAMPLE_REACH_M);
        sample.y += random_between(&situation->random, -SAMPLE_REACH_M, SAMPLE_REACH_M);
        grow(&growth, situation, sample);
    }
    memory->kept_count = goal->targets.count = 0;
    memory->by_frontier = !growth.best;
    if (growth.best)
        take_first_edge(memory, &growth, situation, goal);
    free(growth.tree.at);
    return memory->by_frontier ? NEAREST_STRATEGY.choose(NULL, situation, goal) : NULL;
}

static bool is_spent(void *state, const struct situation *situation, const struct goal *goal)
{
    const struct memory *memory = state;
    if (memory->by_frontier)
        return NEAREST_STRATEGY.is_spent(NULL, situation, goal);
    return situation->settings->lidar.fov_deg >= ALL_ROUND_FOV_DEG &&
           distance(position(situation->robot), position(goal->route.at[1])) < EARLY_M;
}

const struct strategy NBV_STRATEGY = {"nbv", sizeof(struct memory), choose, is_spent};
