#include "planner_d/route_monitor.h"

#include <string.h>

/* Long enough for a slow optimiser; a route lost in a restart is then planned again. */
#define UNHEARD_S 3.0
/* Cells by a wall flicker. The base edges round that much, and replanning would make it dither. */
#define FLICKER_M 0.025
/* A path seldom strays further from its route. */
#define FENCES_WITHIN_M 3.0
enum { MAX_FENCES = 2048 };

static bool is_near(const struct poses *path, size_t segment, struct point p)
{
    struct point a = position(path->at[segment]), b = position(path->at[segment + 1]);
    return distance(p, segment_closest_point(a, b, p)) < FENCES_WITHIN_M;
}

/* Those by the start come first. Returns the block that the arrays point into. */
static double *add_fences(const struct poses *path, const struct points *fences,
                          struct route_message *route)
{
    double *block = xcalloc(2, MAX_FENCES * sizeof *block);
    bool *taken = xcalloc(fences->count, sizeof *taken);
    size_t count = 0;
    for (size_t segment = 0; segment + 1 < path->count; segment++) {
        for (size_t i = 0; i < fences->count && count < MAX_FENCES; i++) {
            if (taken[i] || !is_near(path, segment, fences->at[i]))
                continue;
            taken[i] = true;
            block[count] = fences->at[i].x;
            block[MAX_FENCES + count++] = fences->at[i].y;
        }
    }
    free(taken);
    route->fence_x = (struct double_array){block, count};
    route->fence_y = (struct double_array){block + MAX_FENCES, count};
    return block;
}

void trip_start(struct trip *trip, const struct points *fences, int64_t stamp_ns,
                const struct publisher *out)
{
    /* The stamp makes the id differ from any that the base heard before a restart. */
    trip->id = stamp_ns / 1000000 > trip->id ? stamp_ns / 1000000 : trip->id + 1;
    trip->state = trip->path.count ? TRIP_UNDER_WAY : TRIP_NONE;
    trip->sent_ns = trip->heard_ns = stamp_ns;
    struct route_message route = {.id = trip->id, .fixed = trip->fixed || trip->spoilt};
    trip->fixed = trip->spoilt = trip->fresh_path = false;
    double *fence_block = add_fences(&trip->path, fences, &route);
    double *columns = poses_to_columns(&trip->path, &route.x, &route.y, &route.yaw);
    publish(out, &(struct message){TOPIC_ROUTE, stamp_ns, .route = route});
    free(columns);
    free(fence_block);
}

static void take_progress(struct trip *trip, const struct progress_message *progress)
{
    trip->obstacle = (struct point){progress->obstacle_x, progress->obstacle_y};
    if (strcmp(progress->state, "arrived") == 0)
        trip->state = TRIP_ARRIVED;
    else if (strcmp(progress->state, "blocked") == 0 || strcmp(progress->state, "idle") == 0)
        trip->state = TRIP_BLOCKED;
    else if (strcmp(progress->state, "stuck") == 0)
        trip->state = TRIP_STUCK;
}

void trip_take(struct trip *trip, const struct message *message)
{
    if (trip->state != TRIP_UNDER_WAY)
        return;
    if (message->topic == TOPIC_PATH && message->path.id == trip->id && message->path.x.count) {
        poses_from_columns(&trip->path, message->path.x, message->path.y, message->path.yaw);
        trip->fresh_path = true;
    } else if (message->topic == TOPIC_PROGRESS && message->progress.id == trip->id) {
        trip->heard_ns = message->stamp_ns;
        take_progress(trip, &message->progress);
    }
}

static void drop_driven_part(struct poses *path, struct point robot)
{
    while (path->count >= 2) {
        struct point a = position(path->at[0]), b = position(path->at[1]);
        struct point foot = segment_closest_point(a, b, robot);
        path->at[0].x = foot.x;
        path->at[0].y = foot.y;
        if (path->count == 2)
            return;
        struct point c = position(path->at[2]);
        struct point next = segment_closest_point(b, c, robot);
        if (distance(robot, next) > distance(robot, foot))
            return;
        memmove(path->at, path->at + 1, --path->count * sizeof *path->at);
    }
}

void trip_review(struct trip *trip, const struct situation *situation, int64_t stamp_ns)
{
    if (trip->state != TRIP_UNDER_WAY)
        return;
    const struct costmap *costmap = &situation->costmap;
    drop_driven_part(&trip->path, position(situation->robot));
    bool clear = costmap_path_clear(costmap, &trip->path, 0, position(situation->robot),
                                    costmap->least_m - FLICKER_M);
    if (!clear || seconds(stamp_ns - trip->heard_ns) > UNHEARD_S)
        trip->state = TRIP_VOID;
    trip->spoilt = trip->fresh_path && !clear;
    trip->fresh_path = false;
}

struct point trip_ahead(const struct trip *trip, double way_m)
{
    for (size_t i = 1; i < trip->path.count; i++) {
        struct point a = position(trip->path.at[i - 1]), b = position(trip->path.at[i]);
        if (distance(a, b) > way_m)
            return point_lerp(a, b, way_m / distance(a, b));
        way_m -= distance(a, b);
    }
    return position(trip->path.at[trip->path.count - 1]);
}
