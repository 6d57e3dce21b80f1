/* Publishes a route and monitors it until it ends: the robot arrives, is blocked, or needs a new
 * plan. Points and poses are in the map frame. */
#pragma once
#include "planner_d/context.h"

enum route_state {
    ROUTE_NONE,
    ROUTE_ACTIVE,
    ROUTE_ARRIVED,
    ROUTE_BLOCKED, /* the base could not drive any further */
    ROUTE_STUCK,   /* the base hit something that the lidar does not see */
    ROUTE_INVALID, /* the map has changed, or the base never received the route */
};

/* Zeroed, it has no route; release it with free(monitor.path.at). */
struct route_monitor {
    enum route_state state;
    int64_t id, last_progress_ns;
    struct poses path; /* the part still to drive: first of the route, then of the optimised path */
    bool fixed;        /* the next route must not be optimised; cleared by route_monitor_start */
    bool crosses_obstacles; /* the next route crosses obstacles of the costmap on purpose; cleared
                               in the same way */
    bool turn_at_end;       /* the next route ends with a turn to its heading; cleared likewise */
    bool unchecked;         /* the active route is such a one, so the costmap cannot judge it */
    bool path_is_new;       /* an optimised path has arrived and has not been checked yet */
    bool path_was_blocked;  /* it failed its first check, so the next route will not be optimised */
    struct point obstacle;  /* what stopped the base, when it is blocked or stuck */
};

/* Publishes monitor->path as a new route, with the virtual obstacles that are near it. An empty
 * path stops the robot. */
void route_monitor_start(struct route_monitor *monitor, const struct points *virtual_obstacles,
                         int64_t stamp_ns, const struct publisher *out);
/* Handles a `path` or `progress` message about the active route, and ignores all others. */
void route_monitor_on_message(struct route_monitor *monitor, const struct message *message);
/* Drops the part of the path that has been driven. Sets ROUTE_INVALID if the rest is no longer
 * clear in the costmap, or if the base has stopped reporting progress. */
void route_monitor_check(struct route_monitor *monitor, const struct context *context,
                         int64_t stamp_ns);
/* The point that lies `distance_m` along the remaining path, or the end of the path if that is
 * nearer. The path must not be empty. */
struct point route_monitor_point_ahead(const struct route_monitor *monitor, double distance_m);
