/* A baseline strategy: the receding-horizon next-best-view (NBV) planner of Bircher et al. (2016).
 * It grows an RRT, scores each branch by the unknown area visible along it, and drives only the
 * first edge of the best branch. */
#include "common/messages/scan.h"
#include "planner_d/frontier/frontier.h"
#include "planner_d/search/rrt.h"
#include "planner_d/strategy/strategy.h"

#define MAX_EDGE_M 1.0
/* Unknown space counts as gain within this distance of a node. */
#define GAIN_RANGE_M 1.5
/* A node's gain is discounted by exp(-DECAY_PER_M * its distance along the tree). */
#define DECAY_PER_M 0.5
#define MIN_AREA_M2 0.05 /* a smaller gain is noise */
/* Samples are drawn within this distance of the robot, so that they stay dense in a large map. */
#define SAMPLE_RADIUS_M 10.0
/* The next edge is planned this far before the end of the current one, so that the robot need not
 * stop. */
#define REPLAN_DISTANCE_M 0.12
/* The tree grows to MIN_NODES, and on to MAX_NODES as long as no node has any gain. */
enum { MIN_NODES = 15, MAX_NODES = 200, MAX_TRIES = 20 * MAX_NODES, RAYS = 72 };

struct nbv_state {
    struct point kept[MAX_NODES]; /* the rest of the best branch, which seeds the next tree */
    size_t kept_count;
    bool using_fallback; /* the goal came from the nearest-frontier strategy */
};

struct scored_tree {
    struct rrt tree;
    double gains[MAX_NODES];       /* in m2, discounted and summed from the root */
    double distances_m[MAX_NODES]; /* from the root */
    double yaws[MAX_NODES];        /* the heading with the most gain */
    size_t best;                   /* the node with the highest gain; 0 if none has any */
};

/* The unknown area in one ray's sector, in m2. It counts only if the ray enters it through a
 * frontier, so that the inside of a wall gives no gain. */
static double unknown_along(const struct context *context, struct point from, double angle)
{
    const struct map *map = &context->costmap.map;
    struct ray ray = ray_from(from, (struct point){cos(angle), sin(angle)}, map->resolution_m);
    double area_m2 = 0;
    for (; ray.entered_m < GAIN_RANGE_M && map_log_odds(map, ray.cell) <= 0; ray_advance(&ray)) {
        if (map_log_odds(map, ray.cell) < 0)
            continue;
        if (area_m2 == 0 && !frontier_is_open(context, ray.cell))
            break;
        area_m2 += (square(ray_exit_m(&ray)) - square(ray.entered_m)) * PI / RAYS;
    }
    return area_m2;
}

/* The unknown area in the field of view at the best heading, in m2. Stores that heading in *yaw,
 * unless nothing unknown is visible. */
static double unknown_in_view(const struct context *context, struct point from, double *yaw)
{
    double areas[RAYS], best = 0;
    int span = (int)lround(context->settings->lidar.fov_deg / 360 * RAYS);
    for (int i = 0; i < RAYS; i++)
        areas[i] = unknown_along(context, from, 2 * PI * i / RAYS);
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

/* Extends the tree towards the sample, and scores the new node. */
static void grow(struct scored_tree *scored, const struct context *context, struct point sample)
{
    const struct costmap *costmap = &context->costmap;
    if (!rrt_extend(&scored->tree, costmap, sample, MAX_EDGE_M,
                    costmap->min_clearance_m + PREFERRED_MARGIN_M))
        return;
    size_t i = scored->tree.count - 1;
    struct rrt_node node = scored->tree.at[i];
    struct point parent = scored->tree.at[node.parent].position;
    scored->yaws[i] = bearing(parent, node.position);
    scored->distances_m[i] = scored->distances_m[node.parent] + distance(parent, node.position);
    double area_m2 = unknown_in_view(context, node.position, &scored->yaws[i]);
    double discount = exp(-DECAY_PER_M * scored->distances_m[i]);
    scored->gains[i] = scored->gains[node.parent] + area_m2 * discount;
    if (scored->gains[i] > scored->gains[scored->best])
        scored->best = i;
}

static void route_along_first_edge(struct nbv_state *state, const struct scored_tree *scored,
                                   const struct context *context, struct goal *goal)
{
    struct points branch = {0};
    rrt_branch(&scored->tree, scored->best, &branch);
    size_t first = scored->best;
    while (scored->tree.at[first].parent)
        first = scored->tree.at[first].parent;
    struct point end = scored->tree.at[first].position;
    LIST_ADD(&goal->route, context->robot);
    LIST_ADD(&goal->route, (struct pose){end.x, end.y, scored->yaws[first]});
    for (size_t i = 2; i < branch.count; i++)
        state->kept[state->kept_count++] = branch.at[i];
    free(branch.at);
}

/* The original ends exploration if a full tree has no gain. This version then drives to the nearest
 * frontier. */
static const char *choose(void *opaque, struct context *context, struct goal *goal)
{
    struct nbv_state *state = opaque;
    struct scored_tree scored = {0};
    LIST_ADD(&scored.tree, (struct rrt_node){position(context->robot), 0});
    for (size_t i = 0; i < state->kept_count && scored.tree.count < MAX_NODES; i++)
        grow(&scored, context, state->kept[i]);
    for (int i = 0; i < MAX_TRIES && scored.tree.count < (scored.best ? MIN_NODES : MAX_NODES);
         i++) {
        struct point sample = position(context->robot);
        sample.x += random_between(&context->random, -SAMPLE_RADIUS_M, SAMPLE_RADIUS_M);
        sample.y += random_between(&context->random, -SAMPLE_RADIUS_M, SAMPLE_RADIUS_M);
        grow(&scored, context, sample);
    }
    state->kept_count = goal->targets.count = 0;
    state->using_fallback = !scored.best;
    if (scored.best)
        route_along_first_edge(state, &scored, context, goal);
    free(scored.tree.at);
    return state->using_fallback ? NEAREST_STRATEGY.choose(NULL, context, goal) : NULL;
}

static bool should_replan(void *opaque, const struct context *context, const struct goal *goal)
{
    const struct nbv_state *state = opaque;
    if (state->using_fallback)
        return NEAREST_STRATEGY.should_replan(NULL, context, goal);
    return context->settings->lidar.fov_deg >= OMNIDIRECTIONAL_FOV_DEG &&
           distance(position(context->robot), position(goal->route.at[1])) < REPLAN_DISTANCE_M;
}

const struct strategy NBV_STRATEGY = {"nbv", sizeof(struct nbv_state), choose, should_replan,
                                      .is_exhaustive = true};
