/* The default strategy. It plans a tour through viewpoints of all nearby frontier segments, and
 * drives the first few metres of it. The tour is replanned while the robot drives
 * and the map grows (a receding horizon). */
#include "planner_d/frontier/viewpoints.h"
#include "planner_d/search/route.h"
#include "planner_d/strategy/strategy.h"

/* A new visiting order must be this much shorter to replace the previous one. */
#define TOUR_HYSTERESIS_M 1.0
/* A segment within SAME_GOAL_M of the previous goal gets this bonus as the first stop, so that the
 * robot finishes what it began. */
#define GOAL_HYSTERESIS_M 1.0
#define SAME_GOAL_M 1.5
/* The first leg counts more: it will certainly be driven, and the rest may change. */
#define FIRST_LEG_SURCHARGE 0.2
/* Distance advantage (github.com/lericson/da): a stop that is remote from the rest of the floor is
 * dear to come back to, so it gets this fraction of its mean distance as a bonus for coming first.
 */
#define ADVANTAGE_WEIGHT 0.5
#define MAX_ADVANTAGE_M 100.0 /* a node that the roadmap does not connect counts as this far */
/* A longer open frontier moves on with each scan, so observing it does not finish a visit. */
#define MAX_FINISHED_OPENING_M 1.5
/* If the distance to the goal's viewpoints grows by this much, they are no longer trusted. */
#define MAX_RETREAT_M 0.45
/* The route is this long, and continues at least MIN_ONWARD_M past the first stop. */
#define ROUTE_LENGTH_M 6.0
#define MIN_ONWARD_M 3.0
/* Replanning for a changed map needs this much time, motion and change since the last plan. */
#define REPLAN_PERIOD_S 0.9
#define REPLAN_DISTANCE_M 0.08
#define REPLAN_AREA_M2 0.02
/* The length of each straight route that is driven before the first wall is seen. */
#define STRAIGHT_ROUTE_M 2.0

struct tour_state {
    struct point previous_stops[TSP_MAX_STOPS]; /* the segments of the last tour, in order */
    size_t count;                               /* of previous_stops */
    double known_m2;                            /* the mapped area at the last plan */
    struct point planned_at;                    /* the robot's position at the last plan */
    struct point previous_goal;
    bool found_wall;
    bool goal_recedes;          /* the goal is a long open frontier */
    struct cell goal_cell;      /* a cell of the first segment */
    double min_goal_distance_m; /* the closest that the robot has been to a viewpoint of it */
};

/* Orders the segments like the previous tour: each takes the rank of the nearest previous stop. */
static struct tour previous_order(const struct tour_state *state,
                                  const struct frontier_segments *segments)
{
    size_t ranks[TSP_MAX_STOPS] = {0};
    for (size_t stop = 0; stop < segments->count; stop++)
        for (size_t old = 0; old < state->count; old++)
            if (distance(segments->at[stop].position, state->previous_stops[old]) <
                distance(segments->at[stop].position, state->previous_stops[ranks[stop]]))
                ranks[stop] = old;
    struct tour tour = {0};
    for (size_t rank = 0; tour.count < segments->count; rank++)
        for (size_t stop = 0; stop < segments->count; stop++)
            if (ranks[stop] == rank)
                tour.stops[tour.count++] = (uint8_t)stop;
    return tour;
}

static double mean_distance_m(const struct roadmap *roadmap, size_t stop)
{
    double sum_m = 0;
    for (size_t node = 0; node < roadmap->nodes.count; node++)
        sum_m += min_d(roadmap_distance_m(roadmap, (int)node, stop), MAX_ADVANTAGE_M);
    return sum_m / (double)roadmap->nodes.count;
}

static struct tsp_problem make_problem(const struct tour_state *state, struct point robot,
                                       const struct viewpoints *viewpoints)
{
    const struct roadmap *roadmap = &viewpoints->roadmap;
    struct tsp_problem problem = {roadmap, roadmap_node_at(roadmap, robot),
                                  viewpoints->home_target};
    for (size_t stop = 0; stop < viewpoints->segments.count; stop++) {
        const struct frontier_segment *segment = &viewpoints->segments.at[stop];
        bool is_previous_goal =
            state->count && distance(segment->position, state->previous_goal) < SAME_GOAL_M;
        double leg_m = roadmap_distance_m(roadmap, problem.start_node, stop);
        problem.first_bonus_m[stop] =
            (float)((is_previous_goal ? GOAL_HYSTERESIS_M : 0) - FIRST_LEG_SURCHARGE * leg_m +
                    ADVANTAGE_WEIGHT * mean_distance_m(roadmap, stop));
        problem.prize_m[stop] = (float)segment->prize_m;
    }
    return problem;
}

/* Improves both a new tour and the previous order, chooses one of them, and remembers it. The
 * result leaves out the stops that are not worth their detour, so it may be empty. */
static struct tour order_segments(struct tour_state *state, const struct context *context,
                                  const struct viewpoints *viewpoints)
{
    const struct frontier_segments *segments = &viewpoints->segments;
    struct tsp_problem problem = make_problem(state, position(context->robot), viewpoints);
    struct tour fresh = tsp_nearest_neighbour(&problem, segments->count),
                old = previous_order(state, segments);
    tsp_improve(&problem, &fresh);
    tsp_improve(&problem, &old);
    struct tour tour = fresh.cost_m < old.cost_m - TOUR_HYSTERESIS_M ? fresh : old;
    state->count = tour.count;
    for (size_t i = 0; i < tour.count; i++)
        state->previous_stops[i] = segments->at[tour.stops[i]].position;
    tsp_drop_stops(&problem, &tour);
    return tour;
}

static struct pose facing(struct point from, struct point target)
{
    return (struct pose){from.x, from.y, bearing(from, target)};
}

static void set_goal_targets(const struct viewpoints *viewpoints, size_t stop, struct goal *goal)
{
    for (size_t i = viewpoints->segments.at[stop].first; i < viewpoints->segments.at[stop].end; i++)
        LIST_ADD(&goal->targets, viewpoints->frontier.at[i].cell);
}

/* Extends the route from `node` through the later stops, so that the optimiser knows what comes
 * next. */
static void extend_through_later_stops(struct context *context, const struct viewpoints *viewpoints,
                                       const struct tour *tour, int node, struct goal *goal)
{
    const struct roadmap *roadmap = &viewpoints->roadmap;
    double remaining_m = max_d(ROUTE_LENGTH_M - path_length(&goal->route), MIN_ONWARD_M);
    size_t legs = tour->count + (viewpoints->home_target != NO_TARGET);
    for (size_t i = 1; i < legs && remaining_m > 0; i++) {
        bool is_home = i == tour->count;
        size_t stop = is_home ? (size_t)viewpoints->home_target : tour->stops[i];
        while (remaining_m > 0) {
            int next = roadmap_next(roadmap, node, stop);
            if (next == node)
                break;
            remaining_m -=
                distance(roadmap->nodes.at[node].position, roadmap->nodes.at[next].position);
            node = next;
        }
        struct pose waypoint =
            facing(roadmap->nodes.at[node].position,
                   is_home ? position(context->home) : viewpoints->segments.at[stop].position);
        if (!route_extend(context, waypoint, &goal->route))
            return;
    }
}

static void plan_route(struct context *context, const struct viewpoints *viewpoints,
                       const struct tour *tour, struct goal *goal)
{
    const struct roadmap *roadmap = &viewpoints->roadmap;
    size_t stop = tour->stops[0];
    const struct frontier_segment *segment = &viewpoints->segments.at[stop];
    int node = roadmap_end_node(roadmap, roadmap_node_at(roadmap, position(context->robot)), stop);
    set_goal_targets(viewpoints, stop, goal);
    if (viewpoints->drive_to_frontier[stop]) {
        route_plan(context, frontier_approach_pose(context, &segment->middle), &goal->route);
    } else {
        route_plan(context, facing(roadmap->nodes.at[node].position, segment->position),
                   &goal->route);
        extend_through_later_stops(context, viewpoints, tour, node, goal);
    }
}

static bool segment_contains(const struct viewpoints *viewpoints, size_t stop, struct cell c)
{
    for (size_t i = viewpoints->segments.at[stop].first; i < viewpoints->segments.at[stop].end; i++)
        if (viewpoints->frontier.at[i].cell.x == c.x && viewpoints->frontier.at[i].cell.y == c.y)
            return true;
    return false;
}

/* Visibility is only a prediction. If the robot moves away from the viewpoints while the goal is
 * still unobserved, the prediction was wrong, and trusting it again would make the robot
 * oscillate. */
static void check_goal_approach(struct tour_state *state, struct context *context,
                                struct viewpoints *viewpoints, size_t stop)
{
    int robot_node = roadmap_node_at(&viewpoints->roadmap, position(context->robot));
    double distance_m = roadmap_distance_m(&viewpoints->roadmap, robot_node, stop);
    if (!segment_contains(viewpoints, stop, state->goal_cell)) {
        state->goal_cell = viewpoints->segments.at[stop].middle.cell;
        state->min_goal_distance_m = distance_m;
    } else if (distance_m > state->min_goal_distance_m + MAX_RETREAT_M) {
        viewpoints_distrust(context, viewpoints, stop);
        viewpoints->drive_to_frontier[stop] = true;
    }
    state->min_goal_distance_m = min_d(state->min_goal_distance_m, distance_m);
}

static bool has_occupied_cell(const struct map *map)
{
    for (size_t i = 0, count = box_cells(map->box); i < count; i++)
        if (map->log_odds[i] > 0)
            return true;
    return false;
}

/* Without obstacles for scan matching, every turn adds a permanent error to the map's orientation.
 * So the robot drives straight ahead until it has seen a wall. Returns true if it has set such a
 * goal. */
static bool drive_straight(struct tour_state *state, const struct context *context,
                           struct goal *goal)
{
    const struct costmap *costmap = &context->costmap;
    struct pose robot = context->robot;
    struct point ahead = point_towards(position(robot), robot.yaw, STRAIGHT_ROUTE_M);
    state->found_wall = state->found_wall || has_occupied_cell(&costmap->map) ||
                        !costmap_line_clear(costmap, position(robot), ahead,
                                            costmap->min_clearance_m + PREFERRED_MARGIN_M);
    if (state->found_wall)
        return false;
    goal->fixed = true;
    LIST_ADD(&goal->route, robot);
    LIST_ADD(&goal->route, (struct pose){ahead.x, ahead.y, robot.yaw});
    return true;
}

/* Sets the goal to the tour's first stop. Returns false if no stop is worth a visit. */
static bool follow_tour(struct tour_state *state, struct context *context,
                        struct viewpoints *viewpoints, struct goal *goal)
{
    struct tour tour = order_segments(state, context, viewpoints);
    if (!tour.count)
        return false;
    const struct frontier_segment *first = &viewpoints->segments.at[tour.stops[0]];
    state->previous_goal = first->position;
    state->goal_recedes = first->unbounded && first->cluster_length_m > MAX_FINISHED_OPENING_M;
    check_goal_approach(state, context, viewpoints, tour.stops[0]);
    plan_route(context, viewpoints, &tour, goal);
    return true;
}

static const char *choose(void *opaque, struct context *context, struct goal *goal)
{
    struct tour_state *state = opaque;
    struct viewpoints viewpoints = {0};
    state->known_m2 = map_known_m2(&context->costmap.map);
    state->planned_at = position(context->robot);
    goal->targets.count = 0;
    if (drive_straight(state, context, goal))
        return NULL;
    viewpoints_find(context, &viewpoints);
    bool has_goal = viewpoints.segments.count > 0;
    if (viewpoints.has_roadmap) {
        has_goal = follow_tour(state, context, &viewpoints, goal);
    } else if (has_goal) {
        /* The segments are too far away for a tour, so drive to the nearest one. */
        set_goal_targets(&viewpoints, 0, goal);
        route_plan(context, frontier_approach_pose(context, &viewpoints.segments.at[0].middle),
                   &goal->route);
    }
    /* If this waited until nothing else is left, the robot would cross the building twice. */
    if (viewpoints.has_tight_opening && has_goal)
        costmap_allow_tight(&context->costmap);
    viewpoints_free(&viewpoints);
    return has_goal ? NULL : NO_FRONTIER_LEFT;
}

/* If the map does not change, the robot drives its path to the end, so it cannot oscillate between
 * goals for ever. A rotation in place is not interrupted either, because the new plan might reverse
 * it. */
static bool should_replan(void *opaque, const struct context *context, const struct goal *goal)
{
    const struct tour_state *state = opaque;
    size_t open_cells = 0;
    for (size_t i = 0; i < goal->targets.count; i++)
        open_cells += frontier_is_open(context, goal->targets.at[i]);
    bool map_changed =
        fabs(map_known_m2(&context->costmap.map) - state->known_m2) >= REPLAN_AREA_M2;
    double moved_m = distance(state->planned_at, position(context->robot));
    if (goal->targets.count && open_cells == 0 && !state->goal_recedes)
        return true; /* every further step into a room is driven twice */
    return context->time_s - goal->chosen_s >= REPLAN_PERIOD_S &&
           (open_cells == 0 || (map_changed && moved_m >= REPLAN_DISTANCE_M));
}

const struct strategy FRONTIER_TOUR_STRATEGY = {"default", sizeof(struct tour_state), choose,
                                                should_replan, .is_exhaustive = true};
