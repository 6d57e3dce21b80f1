#include "planner_d/zone_escape.h"

static void pause_inside(struct mission *mission, unsigned violated)
{
    char name[ZONE_NAME_SIZE];
    zones_name(&mission->obstacles.zones, (size_t)__builtin_ctz(violated), name);
    mission->leaving_zone = false;
    mission_pause(mission,
                  "the robot is on the wrong side of %s, and the shortest way out is blocked; move "
                  "the robot or change the zones, then resume",
                  name);
}

/* The route goes on past the edge until the whole body is out. */
static void start_escape(struct mission *mission, struct point exit)
{
    struct pose robot = mission->context.robot;
    double out_rad = bearing(position(robot), exit);
    struct point end = point_towards(exit, out_rad, mission->context.costmap.min_clearance_m);
    mission->monitor.path.count = 0;
    LIST_ADD(&mission->monitor.path, robot);
    LIST_ADD(&mission->monitor.path, (struct pose){end.x, end.y, out_rad});
    mission->monitor.fixed = mission->monitor.crosses_obstacles = mission->leaving_zone = true;
    mission->has_goal = false;
    mission_publish_route(mission);
}

bool zone_escape_update(struct mission *mission)
{
    const struct zones *zones = &mission->obstacles.zones;
    struct route_monitor *monitor = &mission->monitor;
    struct point robot = position(mission->context.robot), exit;
    unsigned violated = zones_violated(zones, robot);
    if (mission->leaving_zone && monitor->state == ROUTE_ACTIVE)
        return true;
    bool failed =
        mission->leaving_zone && (monitor->state == ROUTE_BLOCKED || monitor->state == ROUTE_STUCK);
    if (mission->leaving_zone)
        monitor->state = ROUTE_NONE;
    mission->leaving_zone = false;
    if (!violated)
        return false;
    if (failed || !zones_nearest_exit(zones, robot, &exit))
        pause_inside(mission, violated);
    else
        start_escape(mission, exit);
    return true;
}
