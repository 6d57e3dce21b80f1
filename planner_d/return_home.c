#include "planner_d/return_home.h"

#include "planner_d/exploration.h"
#include "planner_d/search/route.h"
#include "planner_d/unblock.h"

#include <string.h>

/* A robot that is this close to home does not need to drive there. */
#define HOME_TOLERANCE_M 0.1
/* If an obstacle covers the home position, a goal within this distance is accepted. */
#define NEAR_HOME_M 0.22
/* The base may stop this far short of such a goal. */
#define ARRIVAL_TOLERANCE_M 0.02
/* How often to look for new frontiers on the way. */
#define LOOKOUT_PERIOD_S 2.0

/* What keeps the robot from home. */
struct obstruction {
    enum barrier barrier;
    struct crossing crossing;
};

/* Finds home or, if home is not passable, the nearest reachable cell close to it. Returns false if
 * the context's Dijkstra search cannot reach either. */
static bool find_home_goal(struct context *context, struct pose *goal)
{
    double resolution_m = context->costmap.map.resolution_m, best_m = NEAR_HOME_M;
    struct point home = position(context->home);
    *goal = context->home;
    if (costmap_passable(&context->costmap, cell_at(home, resolution_m)))
        return dijkstra_expand_to(&context->search, cell_at(home, resolution_m));
    struct box near =
        box_around(cell_at(home, resolution_m), (int)(NEAR_HOME_M / resolution_m) + 1);
    FOR_EACH_CELL (c, near) {
        struct point p = cell_centre(c, resolution_m);
        if (distance(p, home) < best_m && costmap_passable(&context->costmap, c) &&
            dijkstra_expand_to(&context->search, c)) {
            best_m = distance(p, home);
            *goal = (struct pose){p.x, p.y, goal->yaw};
        }
    }
    return best_m < NEAR_HOME_M;
}

/* The context's Dijkstra search must have been started at the robot. */
static struct obstruction find_obstruction(struct mission *mission)
{
    struct context *context = &mission->context;
    double resolution_m = context->costmap.map.resolution_m;
    struct reachability reachability = reachability_compute(context, &mission->obstacles);
    struct cell home = cell_at(position(context->home), resolution_m);
    struct cell robot = cell_at(position(context->robot), resolution_m);
    struct obstruction obstruction = {reachability_barrier(&reachability, home),
                                      {robot, robot, robot}};
    if (obstruction.barrier != BARRIER_WALL)
        obstruction.crossing = reachability_crossing(&reachability, &context->costmap, home);
    free(reachability.cells);
    return obstruction;
}

static size_t nearest_zone(const struct zones *zones, struct point p)
{
    size_t nearest = 0;
    double nearest_m = INFINITY;
    for (size_t z = 0; z < zones->count; z++) {
        const struct polygon *polygon = &zones->polygons[z];
        for (size_t i = 0, j = polygon->count - 1; i < polygon->count; j = i++) {
            double distance_m =
                distance(p, segment_closest_point(polygon->corners[j], polygon->corners[i], p));
            nearest = distance_m < nearest_m ? z : nearest;
            nearest_m = min_d(nearest_m, distance_m);
        }
    }
    return nearest;
}

static void name_zone(const struct mission *mission, struct obstruction obstruction,
                      char name[ZONE_NAME_SIZE])
{
    const struct zones *zones = &mission->obstacles.zones;
    unsigned over_home = zones_violated(zones, position(mission->context.home));
    struct point p =
        cell_centre(obstruction.crossing.inside, mission->context.costmap.map.resolution_m);
    zones_name(zones, over_home ? (size_t)__builtin_ctz(over_home) : nearest_zone(zones, p), name);
}

static bool pause_for_zone(struct mission *mission, struct obstruction obstruction)
{
    if (obstruction.barrier != BARRIER_ZONE || mission->paused_for_zones)
        return false;
    char name[ZONE_NAME_SIZE];
    name_zone(mission, obstruction, name);
    mission->paused_for_zones = true;
    mission_pause(mission, "%s cuts off the way home; change the zones, then resume", name);
    return true;
}

bool return_home_check_zones(struct mission *mission)
{
    if (!mission->obstacles.zones.count || !mission->context.settings->mission.return_home)
        return false;
    mission_start_search(mission);
    struct pose goal;
    return !find_home_goal(&mission->context, &goal) &&
           pause_for_zone(mission, find_obstruction(mission));
}

static void give_up(struct mission *mission, const char *blocker)
{
    char before[sizeof mission->reason];
    memcpy(before, mission->reason, sizeof before);
    snprintf(mission->reason, sizeof mission->reason, "%.160s, but the way home is blocked%s%s",
             before, *blocker ? " by " : "", blocker);
    mission->outcome = "fault";
    mission_finish(mission);
}

/* Whatever the barrier seems to be, the robot came that way, so it is worth waiting. */
static void handle_obstruction(struct mission *mission)
{
    struct obstruction obstruction = find_obstruction(mission);
    if (pause_for_zone(mission, obstruction) ||
        unblock_crossing(mission, obstruction.barrier, &obstruction.crossing) ||
        unblock_wait(mission, obstruction.barrier, &obstruction.crossing))
        return;
    char name[ZONE_NAME_SIZE] = "";
    if (obstruction.barrier == BARRIER_ZONE)
        name_zone(mission, obstruction, name);
    give_up(mission, name);
}

static bool is_home(const struct mission *mission)
{
    const struct context *context = &mission->context;
    enum route_state state = mission->monitor.state;
    bool route_ended = state == ROUTE_ARRIVED || state == ROUTE_BLOCKED;
    double tolerance_m = route_ended ? NEAR_HOME_M + ARRIVAL_TOLERANCE_M : HOME_TOLERANCE_M;
    return distance(position(context->robot), position(context->home)) < tolerance_m ||
           context->settings->mission.dry_run;
}

void return_home_update(struct mission *mission)
{
    struct context *context = &mission->context;
    if (progress_checker_is_stalled(&mission->progress, context)) {
        give_up(mission, "");
        return;
    }
    if (context->time_s >= mission->next_lookout_s) {
        mission->next_lookout_s = context->time_s + LOOKOUT_PERIOD_S;
        if (exploration_resume(mission, false))
            return;
    }
    if (mission->monitor.state == ROUTE_ACTIVE || context->time_s < mission->next_attempt_s)
        return;
    if (is_home(mission)) {
        if (!exploration_resume(mission, true))
            mission_finish(mission);
        return;
    }
    mission_finish_route(mission);
    struct pose goal;
    if (find_home_goal(context, &goal) && route_plan(context, goal, &mission->monitor.path))
        mission_start_route(mission);
    else if (unblock_relax(mission))
        mission_stop_robot(mission);
    else
        handle_obstruction(mission);
}
