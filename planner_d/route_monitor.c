#include "planner_d/route_monitor.h"

#include <assert.h>
#include <string.h>

/* A route without a progress report for this long was probably lost in a restart, and is planned
 * again. The time is long enough for a slow optimiser. */
#define PROGRESS_TIMEOUT_S 3.0
/* Cells next to a wall flicker between free and occupied. The base steers around changes of this
 * size by itself, and replanning for them would make it oscillate. */
#define CLEARANCE_TOLERANCE_M 0.025
/* Virtual obstacles within this distance are sent with a route. An optimised path seldom deviates
 * further than this. */
#define OBSTACLE_RADIUS_M 3.0
enum { MAX_OBSTACLES = 2048 };

static bool is_near_segment(const struct poses *path, size_t segment, struct point p)
{
    struct point a = position(path->at[segment]), b = position(path->at[segment + 1]);
    return distance(p, segment_closest_point(a, b, p)) < OBSTACLE_RADIUS_M;
}

/* Fills in the route's virtual obstacles, beginning with those near its start. Returns the memory
 * that the message's arrays point into, which the caller frees. */
static double *attach_obstacles(const struct poses *path, const struct points *virtual_obstacles,
                                struct route_message *route)
{
    double *columns = xcalloc(2, MAX_OBSTACLES * sizeof *columns);
    bool *attached = xcalloc(virtual_obstacles->count, sizeof *attached);
    size_t count = 0;
    for (size_t segment = 0; segment + 1 < path->count; segment++) {
        for (size_t i = 0; i < virtual_obstacles->count && count < MAX_OBSTACLES; i++) {
            if (attached[i] || !is_near_segment(path, segment, virtual_obstacles->at[i]))
                continue;
            attached[i] = true;
            columns[count] = virtual_obstacles->at[i].x;
            columns[MAX_OBSTACLES + count++] = virtual_obstacles->at[i].y;
        }
    }
    free(attached);
    route->fence_x = (struct double_array){columns, count};
    route->fence_y = (struct double_array){columns + MAX_OBSTACLES, count};
    return columns;
}

void route_monitor_start(struct route_monitor *monitor, const struct points *virtual_obstacles,
                         int64_t stamp_ns, const struct publisher *out)
{
    /* Basing the id on the time makes it differ from any that the base received before a
     * restart. */
    int64_t stamp_ms = stamp_ns / 1000000;
    monitor->id = stamp_ms > monitor->id ? stamp_ms : monitor->id + 1;
    monitor->state = monitor->path.count ? ROUTE_ACTIVE : ROUTE_NONE;
    monitor->last_progress_ns = stamp_ns;
    struct route_message route = {.id = monitor->id,
                                  .fixed = monitor->fixed || monitor->path_was_blocked,
                                  .turn_at_end = monitor->turn_at_end};
    monitor->unchecked = monitor->crosses_obstacles;
    monitor->crosses_obstacles = monitor->turn_at_end = false;
    monitor->fixed = monitor->path_was_blocked = monitor->path_is_new = false;
    double *obstacle_columns = attach_obstacles(&monitor->path, virtual_obstacles, &route);
    double *columns = poses_to_columns(&monitor->path, &route.x, &route.y, &route.yaw);
    publish(out, &(struct message){TOPIC_ROUTE, stamp_ns, .route = route});
    free(columns);
    free(obstacle_columns);
}

static void on_progress(struct route_monitor *monitor, const struct progress_message *progress)
{
    monitor->obstacle = (struct point){progress->obstacle_x, progress->obstacle_y};
    if (strcmp(progress->state, "arrived") == 0)
        monitor->state = ROUTE_ARRIVED;
    else if (strcmp(progress->state, "blocked") == 0 || strcmp(progress->state, "idle") == 0)
        monitor->state = ROUTE_BLOCKED;
    else if (strcmp(progress->state, "stuck") == 0)
        monitor->state = ROUTE_STUCK;
}

void route_monitor_on_message(struct route_monitor *monitor, const struct message *message)
{
    if (monitor->state != ROUTE_ACTIVE)
        return;
    if (message->topic == TOPIC_PATH && message->path.id == monitor->id && message->path.x.count) {
        poses_from_columns(&monitor->path, message->path.x, message->path.y, message->path.yaw);
        monitor->path_is_new = true;
    } else if (message->topic == TOPIC_PROGRESS && message->progress.id == monitor->id) {
        monitor->last_progress_ns = message->stamp_ns;
        on_progress(monitor, &message->progress);
    }
}

/* Cuts the path so that it starts at the robot's projection onto it. */
static void drop_driven_part(struct poses *path, struct point robot)
{
    while (path->count >= 2) {
        struct point a = position(path->at[0]), b = position(path->at[1]);
        struct point closest = segment_closest_point(a, b, robot);
        path->at[0].x = closest.x;
        path->at[0].y = closest.y;
        if (path->count == 2)
            return;
        struct point c = position(path->at[2]);
        struct point closest_on_next = segment_closest_point(b, c, robot);
        if (distance(robot, closest_on_next) > distance(robot, closest))
            return;
        memmove(path->at, path->at + 1, --path->count * sizeof *path->at);
    }
}

void route_monitor_check(struct route_monitor *monitor, const struct context *context,
                         int64_t stamp_ns)
{
    if (monitor->state != ROUTE_ACTIVE)
        return;
    const struct costmap *costmap = &context->costmap;
    drop_driven_part(&monitor->path, position(context->robot));
    bool clear = monitor->unchecked ||
                 costmap_path_clear(costmap, &monitor->path, 0, position(context->robot),
                                    costmap->min_clearance_m - CLEARANCE_TOLERANCE_M);
    if (!clear || seconds(stamp_ns - monitor->last_progress_ns) > PROGRESS_TIMEOUT_S)
        monitor->state = ROUTE_INVALID;
    monitor->path_was_blocked = monitor->path_is_new && !clear;
    monitor->path_is_new = false;
}

struct point route_monitor_point_ahead(const struct route_monitor *monitor, double distance_m)
{
    assert(monitor->path.count > 0);
    for (size_t i = 1; i < monitor->path.count; i++) {
        struct point a = position(monitor->path.at[i - 1]), b = position(monitor->path.at[i]);
        if (distance(a, b) > distance_m)
            return point_lerp(a, b, distance_m / distance(a, b));
        distance_m -= distance(a, b);
    }
    return position(monitor->path.at[monitor->path.count - 1]);
}
