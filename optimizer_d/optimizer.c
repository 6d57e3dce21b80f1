#include "optimizer_d/optimizer.h"

#include "optimizer_d/optimize_path.h"

struct optimizer {
    const struct settings *settings;
    const struct publisher *out;
    struct costmap costmap;

    struct poses route, path;
    int64_t id, stamp_ns; /* of the latest route */
    bool pending;         /* that route has no path yet */
    bool turn_at_end;     /* as in the route */
    bool fixed;           /* the planner wants that route to be passed on unchanged */
};

static void *create(const struct settings *settings, const struct publisher *out)
{
    struct optimizer *optimizer = xcalloc(1, sizeof *optimizer);
    optimizer->settings = settings;
    optimizer->out = out;
    costmap_init(&optimizer->costmap, settings);
    return optimizer;
}

static void set_virtual_obstacles(struct costmap *costmap, const struct route_message *route)
{
    struct points obstacles = {0};
    for (size_t i = 0; i < route->fence_x.count; i++)
        LIST_ADD(&obstacles, (struct point){route->fence_x.at[i], route->fence_y.at[i]});
    costmap_set_virtual_obstacles(costmap, &obstacles);
    free(obstacles.at);
}

static void on_message(void *core, const struct message *message)
{
    struct optimizer *optimizer = core;
    if (message->topic == TOPIC_MAP) {
        costmap_apply(&optimizer->costmap, message, optimizer->out);
        return;
    }
    poses_from_columns(&optimizer->route, message->route.x, message->route.y, message->route.yaw);
    set_virtual_obstacles(&optimizer->costmap, &message->route);
    optimizer->id = message->route.id;
    optimizer->stamp_ns = message->stamp_ns;
    optimizer->fixed = message->route.fixed;
    optimizer->turn_at_end = message->route.turn_at_end;
    optimizer->pending = true;
}

/* Publishes a path for the latest route. If the route cannot or must not be optimised, the path is
 * a copy of it. */
static void update(void *core)
{
    struct optimizer *optimizer = core;
    if (!optimizer->pending)
        return;
    optimizer->pending = false;
    const struct settings *settings = optimizer->settings;
    const struct poses *result = &optimizer->route;
    struct optimize_result scores = {0};
    if (settings->optimizer.enabled && !optimizer->fixed && optimizer->costmap.map.complete &&
        optimizer->route.count >= 2) {
        scores = optimize_path(settings, &optimizer->costmap, settings->run.seed ^ optimizer->id,
                               &optimizer->route, &optimizer->path);
        result = &optimizer->path;
    }
    struct path_message path = {optimizer->id,
                                .length_m = path_length(result),
                                .gain = scores.path.gain,
                                .route_length_m = path_length(&optimizer->route),
                                .route_gain = scores.route.gain,
                                .turn_at_end = optimizer->turn_at_end};
    double *columns = poses_to_columns(result, &path.x, &path.y, &path.yaw);
    publish(optimizer->out, &(struct message){TOPIC_PATH, optimizer->stamp_ns, .path = path});
    free(columns);
}

void optimizer_use_true_floor(void *core, const struct map *true_floor)
{
    struct optimizer *optimizer = core;
    optimizer->costmap.true_floor = true_floor;
}

static void destroy(void *core)
{
    struct optimizer *optimizer = core;
    costmap_free(&optimizer->costmap);
    free(optimizer->path.at);
    free(optimizer->route.at);
    free(optimizer);
}

const struct stage OPTIMIZER_STAGE = {
    .name = "optimizer_d",
    .purpose = "Turns each route into a path that is shorter and sees more.",
    .sections = "optimizer",
    .inputs = OPTIMIZER_INPUTS,
    .create = create,
    .on_message = on_message,
    .update = update,
    .destroy = destroy,
};
