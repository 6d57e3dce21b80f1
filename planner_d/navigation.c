#include "planner_d/navigation.h"

#include "planner_d/exploration.h"
#include "planner_d/frontier/frontier.h"
#include "planner_d/search/route.h"
#include "planner_d/unblock.h"

/* If the robot does not fit on the place, its centre may stop this far from it. */
#define NEAR_PLACE_M 0.25
/* The robot has arrived if it stands this close to the end of its route. */
#define ARRIVAL_TOLERANCE_M 0.1
#define YAW_TOLERANCE_RAD 0.12
/* A visit to a frontier is meant to observe the cells within this distance of the chosen one. */
#define TARGET_RADIUS_M 0.3
enum { MAX_FAILED_ATTEMPTS = 20, MAX_TURNS = 3 };

static bool is_occupied(const struct map *map, struct cell c)
{
    return box_contains(map->box, c) && map->log_odds[box_index(map->box, c)] > 0;
}

static bool is_in_sight(const struct map *map, struct point a, struct point b)
{
    for (struct ray ray = ray_between(a, b, map->resolution_m); !is_occupied(map, ray.cell);
         ray_advance(&ray))
        if (ray_exit_m(&ray) >= distance(a, b))
            return true;
    return false;
}

/* Whether the robot could stand on the cell, if all unknown space is free. */
static bool may_fit(const struct costmap *costmap, struct cell c)
{
    return costmap_clearance(costmap, c) >= costmap->tight_clearance_m ||
           costmap_passable(costmap, c);
}

/* Lists the cells on which the robot would count as being at the place. */
static void find_stands(const struct costmap *costmap, struct point place, struct cells *stands)
{
    double resolution_m = costmap->map.resolution_m;
    double radius_m = max_d(NEAR_PLACE_M, resolution_m);
    struct box near = box_around(cell_at(place, resolution_m), (int)(radius_m / resolution_m) + 1);
    FOR_EACH_CELL (c, near) {
        struct point p = cell_centre(c, resolution_m);
        if (distance(p, place) <= radius_m && may_fit(costmap, c) &&
            is_in_sight(&costmap->map, place, p))
            LIST_ADD(stands, c);
    }
}

bool navigation_check(struct mission *mission, struct place place, struct error *reason)
{
    struct costmap *costmap = &mission->context.costmap;
    const struct zones *zones = &mission->obstacles.zones;
    struct point p = position(place.pose);
    unsigned violated = zones_violated(zones, p);
    if (violated) {
        char name[ZONE_NAME_SIZE];
        size_t zone = (size_t)__builtin_ctz(violated);
        zones_name(zones, zone, name);
        return fail(reason, "it is %s %s", zone < zones->boundaries ? "outside" : "inside", name);
    }
    return !is_occupied(&costmap->map, cell_at(p, costmap->map.resolution_m)) ||
           fail(reason, "it is in a wall or another obstacle");
}

/* Finds the place itself, or else the nearest stand, among the cells that the robot can reach. */
static bool find_end(struct context *context, struct point place, const struct cells *stands,
                     struct point *end)
{
    double resolution_m = context->costmap.map.resolution_m, best_m = INFINITY;
    struct cell own = cell_at(place, resolution_m);
    for (size_t i = 0; i < stands->count; i++) {
        struct cell c = stands->at[i];
        struct point p = c.x == own.x && c.y == own.y ? place : cell_centre(c, resolution_m);
        if (distance(p, place) < best_m && costmap_passable(&context->costmap, c) &&
            dijkstra_expand_to(&context->search, c)) {
            best_m = distance(p, place);
            *end = p;
        }
    }
    return isfinite(best_m);
}

static bool plan_to_place(struct navigation *navigation, struct mission *mission,
                          struct point place, const struct cells *stands)
{
    struct context *context = &mission->context;
    struct poses *path = &mission->monitor.path;
    if (!find_end(context, place, stands, &navigation->end) ||
        !route_plan(context, (struct pose){navigation->end.x, navigation->end.y}, path))
        return false;
    struct pose *last = &path->at[path->count - 1];
    last->yaw = bearing(position(last[-1]), position(*last));
    navigation->is_final = true;
    return true;
}

/* A breadth-first search from the stands through all space that may be free. It returns 1 plus the
 * number of steps for each cell of `box`, or 0 if it did not get there; the caller frees that. It
 * ends at the floor that the robot can reach. A place beyond the box starts at the box's edge. */
static uint32_t *flood_from(const struct context *context, const struct cells *stands,
                            struct box box)
{
    uint32_t *steps = xcalloc(box_cells(box), sizeof *steps);
    struct cells queue = {0};
    for (size_t i = 0; i < stands->count; i++) {
        struct cell c = {(int)clamp(stands->at[i].x, box.x0, box.x1 - 1),
                         (int)clamp(stands->at[i].y, box.y0, box.y1 - 1)};
        steps[box_index(box, c)] = 1;
        LIST_ADD(&queue, c);
    }
    for (size_t i = 0; i < queue.count; i++) {
        struct cell c = queue.at[i];
        struct cell neighbours[] = {{c.x + 1, c.y}, {c.x - 1, c.y}, {c.x, c.y + 1}, {c.x, c.y - 1}};
        for (size_t n = 0; n < COUNT_OF(neighbours); n++) {
            struct cell next = neighbours[n];
            if (!box_contains(box, next) || steps[box_index(box, next)] ||
                !may_fit(&context->costmap, next))
                continue;
            steps[box_index(box, next)] = steps[box_index(box, c)] + 1;
            if (!dijkstra_is_settled(&context->search, next))
                LIST_ADD(&queue, next);
        }
    }
    free(queue.at);
    return steps;
}

static const struct frontier_cell *best_frontier_cell(const struct context *context,
                                                      const struct frontier *frontier,
                                                      const struct cells *stands)
{
    const struct map *map = &context->costmap.map;
    struct box box = box_expanded(map->box, 1);
    uint32_t *steps = flood_from(context, stands, box);
    const struct frontier_cell *best = NULL;
    double best_m = INFINITY;
    for (size_t i = 0; i < frontier->count; i++) {
        uint32_t rest = steps[box_index(box, frontier->at[i].cell)];
        double cost_m = frontier->at[i].path_cost_m + rest * map->resolution_m;
        if (rest && cost_m < best_m) {
            best_m = cost_m;
            best = &frontier->at[i];
        }
    }
    free(steps);
    return best;
}

/* Visits that fail to observe their targets blacklist them, so this ends as exploration does. */
static bool plan_to_frontier(struct mission *mission, const struct cells *stands)
{
    struct context *context = &mission->context;
    struct cells *targets = &mission->goal.targets;
    struct frontier frontier = {0};
    frontier_find(context, INFINITY, &frontier);
    const struct frontier_cell *best = best_frontier_cell(context, &frontier, stands);
    targets->count = 0;
    for (size_t i = 0; best && i < frontier.count; i++) {
        struct cell c = frontier.at[i].cell;
        if (hypot(c.x - best->cell.x, c.y - best->cell.y) * context->costmap.map.resolution_m <=
            TARGET_RADIUS_M)
            LIST_ADD(targets, c);
    }
    mission->has_goal =
        best && route_plan(context, frontier_approach_pose(context, best), &mission->monitor.path);
    free(frontier.at);
    return mission->has_goal;
}

static const char *barrier_text(enum barrier barrier)
{
    if (barrier == BARRIER_WALL)
        return "no way leads there; it is in a wall, or in a space that is closed off";
    if (barrier == BARRIER_ZONE)
        return "a keep-out zone or the mission boundary is in the way";
    if (barrier == BARRIER_GUESS || barrier == BARRIER_CONTACT)
        return "something that the lidar cannot see is in the way";
    return barrier > BARRIER_ZONE ? "the way is too narrow for the robot" : "the way is blocked";
}

/* Waits at a door, for example. Fails once nothing is left to try. */
static bool unblock_way(struct mission *mission, struct point place, struct error *reason)
{
    struct costmap *costmap = &mission->context.costmap;
    struct reachability reachability = unblock_reachability(mission);
    struct cell c = cell_at(place, costmap->map.resolution_m);
    enum barrier barrier = reachability_barrier(&reachability, c);
    struct crossing crossing = {c, c, c};
    if (barrier != BARRIER_WALL)
        crossing = reachability_crossing(&reachability, costmap, c);
    free(reachability.cells);
    if (unblock_crossing(mission, barrier, &crossing))
        return true;
    return fail(
        reason, "%s",
        barrier_text(unblock_has_timed_out(mission, &crossing) ? BARRIER_MOVABLE : barrier));
}

static bool plan(struct navigation *navigation, struct mission *mission, struct point place,
                 struct error *reason)
{
    struct cells stands = {0};
    find_stands(&mission->context.costmap, place, &stands);
    navigation->is_final = mission->has_goal = false;
    bool ok = true;
    if (plan_to_place(navigation, mission, place, &stands) || plan_to_frontier(mission, &stands))
        mission_start_route(mission);
    else if (unblock_relax(mission))
        mission_stop_robot(mission);
    else if (!stands.count)
        ok = fail(reason, "there is no room for the robot there");
    else
        ok = unblock_way(mission, place, reason);
    free(stands.at);
    return ok;
}

static enum navigation_state take_heading(struct navigation *navigation, struct mission *mission,
                                          struct place place, struct error *reason)
{
    struct pose robot = mission->context.robot;
    if (!place.has_yaw || fabs(wrap_angle(place.pose.yaw - robot.yaw)) < YAW_TOLERANCE_RAD)
        return NAVIGATION_ARRIVED;
    if (++navigation->turns > MAX_TURNS) {
        error_set(reason, "the robot got there, but did not turn to the heading");
        return NAVIGATION_FAILED;
    }
    mission->monitor.path.count = 0;
    LIST_ADD(&mission->monitor.path, robot);
    LIST_ADD(&mission->monitor.path, (struct pose){robot.x, robot.y, place.pose.yaw});
    mission->monitor.fixed = mission->monitor.turn_at_end = true;
    mission_publish_route(mission);
    return NAVIGATION_ACTIVE;
}

static bool has_seen_targets(const struct mission *mission)
{
    for (size_t i = 0; i < mission->goal.targets.count; i++)
        if (frontier_is_open(&mission->context, mission->goal.targets.at[i]))
            return false;
    return true;
}

enum navigation_state navigation_update(struct navigation *navigation, struct mission *mission,
                                        struct place place, struct error *reason)
{
    struct context *context = &mission->context;
    enum route_state state = mission->monitor.state;
    progress_checker_note_map(&mission->progress, context);
    if (progress_checker_is_stalled(&mission->progress, context) ||
        navigation->failed_attempts > MAX_FAILED_ATTEMPTS) {
        error_set(reason, "the robot made no progress towards it");
        return NAVIGATION_FAILED;
    }
    bool replan = mission->has_goal && has_seen_targets(mission);
    if ((state == ROUTE_ACTIVE && !replan) || context->time_s < mission->next_attempt_s)
        return NAVIGATION_ACTIVE;
    bool has_ended = navigation->is_final &&
                     (state == ROUTE_ARRIVED || state == ROUTE_BLOCKED || state == ROUTE_STUCK);
    if (has_ended && distance(position(context->robot), navigation->end) < ARRIVAL_TOLERANCE_M)
        return take_heading(navigation, mission, place, reason);
    navigation->failed_attempts += has_ended;
    if (!navigation_check(mission, place, reason))
        return NAVIGATION_FAILED;
    unblock_restore_caution(mission);
    mission_finish_route(mission);
    if (!mission->did_initial_spin)
        exploration_start_initial_spin(mission);
    else if (!plan(navigation, mission, position(place.pose), reason))
        return NAVIGATION_FAILED;
    return NAVIGATION_ACTIVE;
}
