/* The default strategy. It plans a tour through viewpoints of all nearby frontier segments, and
 * drives the first few metres of it. The tour is replanned while the robot drives and the map grows
 * (a receding horizon). */
#include "planner_d/frontier/unknown_estimate.h"
#include "planner_d/frontier/viewpoints.h"
#include "planner_d/search/route.h"
#include "planner_d/strategy/strategy.h"

/* The tour starts this far ahead of the robot, so turning back costs twice this distance. */
#define HEADING_BIAS_M 0.5
/* A new visiting order must be this much shorter to replace the previous one. */
#define TOUR_HYSTERESIS_M 1.0
/* The robot need not return from the last stop, so an opening that may lead far is best visited
 * last. It gets the full bonus if the unknown space behind it is at least this deep. */
#define LAST_BONUS_M 2.0
#define FULL_BONUS_DEPTH_M 2.0
/* A segment within SAME_GOAL_M of the previous goal gets this bonus as the first stop, so that the
 * robot finishes what it began. */
#define GOAL_HYSTERESIS_M 1.0
#define SAME_GOAL_M 1.5
/* The probability of a passage falls by a factor of e for each PASSAGE_DECAY_M of unknown space,
 * and is taken as zero beyond MAX_PASSAGE_M. A passage is seldom straight, so a detour is added. */
#define PASSAGE_DECAY_M 6.0
#define MAX_PASSAGE_M (3 * PASSAGE_DECAY_M)
#define PASSAGE_DETOUR_M 1.0
/* The cost of turning towards the first stop. The robot turns FREE_TURN_RAD without slowing
 * down. */
#define TURN_COST_M_PER_RAD 0.4
#define FREE_TURN_RAD 0.4
/* The direction to a stop is measured this many roadmap edges ahead. */
enum { TURN_LOOKAHEAD_EDGES = 3 };
/* If the distance to the goal's viewpoints grows by this much, they are no longer trusted. */
#define MAX_RETREAT_M 0.45
/* The route is this long, and continues at least MIN_ONWARD_M past the first stop. */
#define ROUTE_LENGTH_M 6.0
#define MIN_ONWARD_M 3.0
/* Replanning for a changed map needs this much time, motion and change since the last plan. */
#define REPLAN_PERIOD_S 0.9
#define REPLAN_DISTANCE_M 0.08
#define REPLAN_AREA_M2 0.02
/* The direction of travel is measured over at least this distance. */
#define COURSE_BASELINE_M 0.08
/* The length of each straight route that is driven before the first wall is seen. */
#define STRAIGHT_ROUTE_M 2.0

struct tour_state {
    struct point previous_stops[TSP_MAX_STOPS]; /* the segments of the last tour, in order */
    size_t count;                               /* of previous_stops */
    double known_m2;                            /* the mapped area at the last plan */
    struct point planned_at;                    /* the robot's position at the last plan */
    struct pose course; /* the direction of travel, and where it was measured */
    bool found_wall;
    struct cell goal_cell;      /* a cell of the first segment */
    double min_goal_distance_m; /* the closest that the robot has been to a viewpoint of it */
};

/* Updates the direction of travel. Unlike the heading, it does not change when the robot rotates in
 * place. */
static void update_course(struct tour_state *state, struct pose robot)
{
    if (!state->count)
        state->course = robot;
    else if (distance(position(state->course), position(robot)) > COURSE_BASELINE_M)
        state->course =
            (struct pose){robot.x, robot.y, bearing(position(state->course), position(robot))};
}

/* The tour's start node: up to HEADING_BIAS_M ahead of the robot, and not behind a wall. */
static int node_ahead(const struct context *context, const struct roadmap *roadmap, double course)
{
    struct point robot = position(context->robot);
    for (int quarters = 4; quarters > 0; quarters--) {
        struct point ahead = point_towards(robot, course, HEADING_BIAS_M * quarters / 4);
        int node = roadmap_node_at(roadmap, ahead);
        if (node != NO_NODE &&
            roadmap->nodes.at[node].from_robot_m < HEADING_BIAS_M + 2 * roadmap->spacing_m)
            return node;
    }
    return roadmap_node_at(roadmap, robot);
}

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

/* Two frontiers with only unknown space between them may be the two ends of one passage. */
static void estimate_passages(const struct map *map, const struct frontier_segments *segments,
                              struct tsp_problem *problem)
{
    for (size_t i = 0; i < segments->count; i++) {
        for (size_t j = 0; j < i; j++) {
            struct point a = segments->at[i].target, b = segments->at[j].target;
            double gap_m = distance(a, b);
            double unknown_m =
                gap_m < MAX_PASSAGE_M ? unknown_estimate_passage_m(map, a, b) : INFINITY;
            struct assumed_passage passage = {.probability =
                                                  (float)exp(-unknown_m / PASSAGE_DECAY_M),
                                              .length_m = (float)(gap_m + PASSAGE_DETOUR_M)};
            problem->passages[i][j] = problem->passages[j][i] = passage;
        }
    }
}

/* How far beyond FREE_TURN_RAD the robot must turn to drive towards the stop. */
static double excess_turn_rad(const struct roadmap *roadmap, struct pose robot, size_t stop)
{
    int node = roadmap_node_at(roadmap, position(robot));
    for (int steps = 0; steps < TURN_LOOKAHEAD_EDGES; steps++)
        node = roadmap_next(roadmap, node, stop);
    double turn =
        wrap_angle(bearing(position(robot), roadmap->nodes.at[node].position) - robot.yaw);
    return max_d(fabs(turn) - FREE_TURN_RAD, 0);
}

static void add_bonuses(const struct tour_state *state, struct pose robot,
                        const struct frontier_segment *segment, size_t stop,
                        struct tsp_problem *problem)
{
    bool is_previous_goal =
        state->count && distance(segment->position, state->previous_stops[0]) < SAME_GOAL_M;
    double hysteresis_m = is_previous_goal ? GOAL_HYSTERESIS_M : 0;
    double turn_cost_m = TURN_COST_M_PER_RAD * excess_turn_rad(problem->roadmap, robot, stop);
    problem->first_bonus_m[stop] = (float)(hysteresis_m - turn_cost_m);
    double depth_fraction = min_d(segment->unknown_depth_m / FULL_BONUS_DEPTH_M, 1);
    problem->last_bonus_m[stop] = segment->unbounded ? (float)(LAST_BONUS_M * depth_fraction) : 0;
}

/* Improves both a new tour and the previous order, chooses one of them, and remembers it. */
static struct tour order_segments(struct tour_state *state, const struct context *context,
                                  const struct viewpoints *viewpoints)
{
    const struct frontier_segments *segments = &viewpoints->segments;
    update_course(state, context->robot);
    struct tsp_problem problem = {&viewpoints->roadmap,
                                  node_ahead(context, &viewpoints->roadmap, state->course.yaw)};
    for (size_t stop = 0; stop < segments->count; stop++)
        add_bonuses(state, context->robot, &segments->at[stop], stop, &problem);
    estimate_passages(&context->costmap.map, segments, &problem);
    struct tour fresh = tsp_nearest_neighbour(&problem, segments->count),
                old = previous_order(state, segments);
    tsp_improve(&problem, &fresh);
    tsp_improve(&problem, &old);
    struct tour tour = fresh.cost_m < old.cost_m - TOUR_HYSTERESIS_M ? fresh : old;
    state->count = tour.count;
    for (size_t i = 0; i < tour.count; i++)
        state->previous_stops[i] = segments->at[tour.stops[i]].position;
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
    for (size_t i = 1; i < tour->count && remaining_m > 0; i++) {
        size_t stop = tour->stops[i];
        while (remaining_m > 0) {
            int next = roadmap_next(roadmap, node, stop);
            if (next == node)
                break;
            remaining_m -=
                distance(roadmap->nodes.at[node].position, roadmap->nodes.at[next].position);
            node = next;
        }
        struct pose waypoint =
            facing(roadmap->nodes.at[node].position, viewpoints->segments.at[stop].position);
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
    if (viewpoints.has_roadmap) {
        struct tour tour = order_segments(state, context, &viewpoints);
        check_goal_approach(state, context, &viewpoints, tour.stops[0]);
        plan_route(context, &viewpoints, &tour, goal);
    } else if (viewpoints.segments.count) {
        /* The segments are too far away for a tour, so drive to the nearest one. */
        set_goal_targets(&viewpoints, 0, goal);
        route_plan(context, frontier_approach_pose(context, &viewpoints.segments.at[0].middle),
                   &goal->route);
    }
    /* If this waited until nothing else is left, the robot would cross the building twice. */
    if (viewpoints.has_tight_opening && viewpoints.segments.count)
        costmap_allow_tight(&context->costmap);
    viewpoints_free(&viewpoints);
    return viewpoints.segments.count ? NULL : NO_FRONTIER_LEFT;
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
    return context->time_s - goal->chosen_s >= REPLAN_PERIOD_S &&
           (open_cells == 0 || (map_changed && moved_m >= REPLAN_DISTANCE_M));
}

const struct strategy FRONTIER_TOUR_STRATEGY = {"default", sizeof(struct tour_state), choose,
                                                should_replan, .is_exhaustive = true};
