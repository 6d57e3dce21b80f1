/* A tour past places that see each patch of the frontier. The route is its first few metres, and
 * it is planned again while the robot drives and the map grows. */
#include "planner_d/frontier/unknown_estimate.h"
#include "planner_d/frontier/viewpoints.h"
#include "planner_d/search/route.h"
#include "planner_d/strategy/strategy.h"

/* The tour starts this far ahead of the robot, which makes turning back cost twice as much. */
#define COMMITMENT_M 0.5
/* A new order has to be this much shorter than the old one. */
#define SWITCH_M 1.0
/* The last stop needs no way back out, so an opening that may lead far is best kept for the end. */
#define LAST_BONUS_M 2.0
/* A patch near the last goal gets a head start, so that the robot finishes what it began. */
#define STICK_M 1.0
#define SAME_GOAL_M 1.5
/* The chance of a passage falls by e for each BRIDGE_M of the unknown; it is seldom straight. */
#define BRIDGE_M 6.0
#define BRIDGE_TOLL_M 1.0
/* For each radian that the first leg leads off the heading, beyond what the robot turns in stride.
 */
#define PIVOT_M 0.4
#define IN_STRIDE_RAD 0.4
#define RECEDING_M 0.45
/* The route is this long, and goes at least ONWARD_M past the first stop. */
#define ROUTE_M 6.0
#define ONWARD_M 3.0
#define REPLAN_S 0.9
#define UNDER_WAY_M 0.08
#define NEWS_M2 0.02
#define COURSE_M 0.08
#define STRAIGHT_M 2.0

struct memory {
    struct point places[TOUR_MAX_STOPS]; /* of the last tour's patches, in order */
    size_t count;
    double known_m2;
    struct point planned_at;
    struct pose course;
    bool found_wall;
    struct cell aim;  /* a cell of the first patch */
    double aim_way_m; /* the nearest that the robot has come to a view of it */
};

/* Where the robot has been going, which a turn to look does not change. */
static void follow_course(struct memory *memory, struct pose robot)
{
    if (!memory->count)
        memory->course = robot;
    else if (distance(position(memory->course), position(robot)) > COURSE_M)
        memory->course =
            (struct pose){robot.x, robot.y, bearing(position(memory->course), position(robot))};
}

static int node_ahead(const struct situation *situation, const struct lattice *lattice,
                      double course)
{
    struct point robot = position(situation->robot);
    for (int quarters = 4; quarters > 0; quarters--) {
        struct point ahead = point_towards(robot, course, COMMITMENT_M * quarters / 4);
        int node = lattice_node_at(lattice, ahead);
        if (node != NO_NODE &&
            lattice->nodes.at[node].from_robot_m < COMMITMENT_M + 2 * lattice->spacing_m)
            return node;
    }
    return lattice_node_at(lattice, robot);
}

/* Each patch takes the turn of the old one nearest to it. */
static struct tour as_before(const struct memory *memory, const struct patches *patches)
{
    size_t turns[TOUR_MAX_STOPS] = {0};
    for (size_t lane = 0; lane < patches->count; lane++)
        for (size_t old = 0; old < memory->count; old++)
            if (distance(patches->at[lane].place, memory->places[old]) <
                distance(patches->at[lane].place, memory->places[turns[lane]]))
                turns[lane] = old;
    struct tour tour = {0};
    for (size_t turn = 0; tour.count < patches->count; turn++)
        for (size_t lane = 0; lane < patches->count; lane++)
            if (turns[lane] == turn)
                tour.lanes[tour.count++] = (uint8_t)lane;
    return tour;
}

/* Two frontiers with only the unknown between them may well be the two ends of one passage. */
static void guess_bridges(const struct map *map, const struct patches *patches,
                          struct errand *errand)
{
    for (size_t i = 0; i < patches->count; i++) {
        for (size_t j = 0; j < i; j++) {
            double gap_m = distance(patches->at[i].target, patches->at[j].target);
            double unknown_m = gap_m < 3 * BRIDGE_M ? hidden_between_m(map, patches->at[i].target,
                                                                       patches->at[j].target)
                                                    : INFINITY;
            errand->bridges[i][j] = errand->bridges[j][i] =
                (struct bridge){(float)exp(-unknown_m / BRIDGE_M), (float)(gap_m + BRIDGE_TOLL_M)};
        }
    }
}

static double pivot_rad(const struct lattice *lattice, struct pose robot, size_t lane)
{
    int node = lattice_node_at(lattice, position(robot));
    for (int steps = 0; steps < 3; steps++)
        node = lattice_next(lattice, node, lane);
    double turn = wrap_angle(bearing(position(robot), lattice->nodes.at[node].place) - robot.yaw);
    return max_d(fabs(turn) - IN_STRIDE_RAD, 0);
}

static void add_bonuses(const struct memory *memory, struct pose robot, const struct patch *patch,
                        size_t lane, struct errand *errand)
{
    bool same = memory->count && distance(patch->place, memory->places[0]) < SAME_GOAL_M;
    errand->first_bonus_m[lane] =
        (float)(same * STICK_M - PIVOT_M * pivot_rad(errand->lattice, robot, lane));
    errand->last_bonus_m[lane] =
        (float)(patch->open * LAST_BONUS_M * min_d(patch->hidden_m / 2, 1));
}

static struct tour order_patches(struct memory *memory, const struct situation *situation,
                                 const struct survey *survey)
{
    const struct patches *patches = &survey->patches;
    follow_course(memory, situation->robot);
    struct errand errand = {&survey->lattice,
                            node_ahead(situation, &survey->lattice, memory->course.yaw)};
    for (size_t lane = 0; lane < patches->count; lane++)
        add_bonuses(memory, situation->robot, &patches->at[lane], lane, &errand);
    guess_bridges(&situation->costmap.map, patches, &errand);
    struct tour fresh = tour_greedy(&errand, patches->count), old = as_before(memory, patches);
    tour_improve(&errand, &fresh);
    tour_improve(&errand, &old);
    struct tour tour = fresh.cost_m < old.cost_m - SWITCH_M ? fresh : old;
    memory->count = tour.count;
    for (size_t i = 0; i < tour.count; i++)
        memory->places[i] = patches->at[tour.lanes[i]].place;
    return tour;
}

static struct pose facing(struct point place, struct point target)
{
    return (struct pose){place.x, place.y, bearing(place, target)};
}

static void aim_at(const struct survey *survey, size_t lane, struct goal *goal)
{
    for (size_t i = survey->patches.at[lane].first; i < survey->patches.at[lane].end; i++)
        LIST_ADD(&goal->targets, survey->frontier.at[i].cell);
}

/* Goes on from `node` through the later stops, so that the optimiser knows what comes next. */
static void add_onward_legs(struct situation *situation, const struct survey *survey,
                            const struct tour *tour, int node, struct goal *goal)
{
    const struct lattice *lattice = &survey->lattice;
    double left_m = max_d(ROUTE_M - path_length(&goal->route), ONWARD_M);
    for (size_t i = 1; i < tour->count && left_m > 0; i++) {
        size_t lane = tour->lanes[i];
        for (int next; left_m > 0 && (next = lattice_next(lattice, node, lane)) != node;
             node = next)
            left_m -= distance(lattice->nodes.at[node].place, lattice->nodes.at[next].place);
        if (!route_extend(situation,
                          facing(lattice->nodes.at[node].place, survey->patches.at[lane].place),
                          &goal->route))
            return;
    }
}

static void lay_route(struct situation *situation, const struct survey *survey,
                      const struct tour *tour, struct goal *goal)
{
    const struct lattice *lattice = &survey->lattice;
    size_t lane = tour->lanes[0];
    const struct patch *patch = &survey->patches.at[lane];
    int node = lattice_arrival(lattice, lattice_node_at(lattice, position(situation->robot)), lane);
    aim_at(survey, lane, goal);
    route_plan(situation,
               survey->close_up[lane] ? frontier_view(situation, &patch->middle)
                                      : facing(lattice->nodes.at[node].place, patch->place),
               &goal->route);
    if (!survey->close_up[lane])
        add_onward_legs(situation, survey, tour, node, goal);
}

static bool holds(const struct survey *survey, size_t lane, struct cell c)
{
    for (size_t i = survey->patches.at[lane].first; i < survey->patches.at[lane].end; i++)
        if (survey->frontier.at[i].cell.x == c.x && survey->frontier.at[i].cell.y == c.y)
            return true;
    return false;
}

/* Lines of sight are only a guess. If the robot draws away from its goal with that still unseen,
 * the guess was wrong, and acting on it again would make the robot swing to and fro. */
static void watch_goal(struct memory *memory, struct situation *situation, struct survey *survey,
                       size_t lane)
{
    double way_m = lattice_way_m(
        &survey->lattice, lattice_node_at(&survey->lattice, position(situation->robot)), lane);
    if (!holds(survey, lane, memory->aim)) {
        memory->aim = survey->patches.at[lane].middle.cell;
        memory->aim_way_m = way_m;
    } else if (way_m > memory->aim_way_m + RECEDING_M) {
        survey_doubt(situation, survey, lane);
        survey->close_up[lane] = true;
    }
    memory->aim_way_m = min_d(memory->aim_way_m, way_m);
}

static bool knows_a_wall(const struct map *map)
{
    for (size_t i = 0, count = box_cells(map->box); i < count; i++)
        if (map->log_odds[i] > 0)
            return true;
    return false;
}

/* With nothing to match scans against, every turn puts an error into the map's heading for good.
 * So until it has seen a wall, the robot drives straight on. */
static bool drive_straight(struct memory *memory, const struct situation *situation,
                           struct goal *goal)
{
    const struct costmap *costmap = &situation->costmap;
    struct pose robot = situation->robot;
    struct point ahead = point_towards(position(robot), robot.yaw, STRAIGHT_M);
    memory->found_wall =
        memory->found_wall || knows_a_wall(&costmap->map) ||
        !costmap_line_clear(costmap, position(robot), ahead, costmap->least_m + PREFERRED_MARGIN_M);
    if (memory->found_wall)
        return false;
    goal->fixed = true;
    LIST_ADD(&goal->route, robot);
    LIST_ADD(&goal->route, (struct pose){ahead.x, ahead.y, robot.yaw});
    return true;
}

static const char *choose(void *state, struct situation *situation, struct goal *goal)
{
    struct memory *memory = state;
    struct survey survey = {0};
    memory->known_m2 = map_known_m2(&situation->costmap.map);
    memory->planned_at = position(situation->robot);
    goal->targets.count = 0;
    if (drive_straight(memory, situation, goal))
        return NULL;
    survey_take(situation, &survey);
    if (survey.has_ways) {
        struct tour tour = order_patches(memory, situation, &survey);
        watch_goal(memory, situation, &survey, tour.lanes[0]);
        lay_route(situation, &survey, &tour, goal);
    } else if (survey.patches.count) {
        aim_at(&survey, 0, goal);
        route_plan(situation, frontier_view(situation, &survey.patches.at[0].middle), &goal->route);
    }
    survey_free(&survey);
    return survey.patches.count ? NULL : NOTHING_LEFT;
}

/* With no news the robot drives its path to the end, so it cannot swing between goals for ever.
 * Nor is a turn on the spot broken off, as the new plan might well turn it back. */
static bool is_spent(void *state, const struct situation *situation, const struct goal *goal)
{
    const struct memory *memory = state;
    size_t open = 0;
    for (size_t i = 0; i < goal->targets.count; i++)
        open += frontier_is_open(situation, goal->targets.at[i]);
    bool news = fabs(map_known_m2(&situation->costmap.map) - memory->known_m2) >= NEWS_M2;
    double moved_m = distance(memory->planned_at, position(situation->robot));
    return situation->time_s - goal->chosen_s >= REPLAN_S &&
           (!open || (news && moved_m >= UNDER_WAY_M));
}

const struct strategy DEFAULT_STRATEGY = {"default", sizeof(struct memory), choose, is_spent};
