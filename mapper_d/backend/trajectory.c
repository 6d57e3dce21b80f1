#include "mapper_d/backend/trajectory.h"

#include <string.h>

enum { STEPS_PER_MESSAGE = 2048 };

static struct footprint footprint_of(int64_t stamp_ns, size_t node, struct pose local)
{
    return (struct footprint){stamp_ns, (uint32_t)node, (float)local.x, (float)local.y,
                              (float)local.yaw};
}

static struct pose placed(const struct footprint *step, struct pose frame)
{
    return pose_compose(frame, (struct pose){step->x, step->y, step->yaw});
}

static void send_part(const struct trail *trail, size_t first, const struct graph *graph,
                      int64_t stamp_ns, const struct publisher *out)
{
    struct LIST_OF(int64_t) stamps = {0};
    struct poses poses = {0};
    for (size_t i = first; i < trail->steps.count && i < first + STEPS_PER_MESSAGE; i++) {
        const struct footprint *step = &trail->steps.at[i];
        LIST_ADD(&stamps, step->stamp_ns);
        LIST_ADD(&poses, placed(step, graph->nodes.at[step->node].pose));
    }
    struct trajectory_message part = {{stamps.at, stamps.count},
                                      .first_seq = trail->forgotten + (int64_t)first + 1};
    double *columns = poses_to_columns(&poses, &part.x, &part.y, &part.yaw);
    publish(out, &(struct message){TOPIC_TRAJECTORY, stamp_ns, .trajectory = part});
    free(columns);
    free(poses.at);
    free(stamps.at);
}

void trail_publish(const struct trail *trail, const struct graph *graph, int64_t stamp_ns,
                   const struct publisher *out)
{
    for (size_t first = 0; first < trail->steps.count; first += STEPS_PER_MESSAGE)
        send_part(trail, first, graph, stamp_ns, out);
}

void trail_add(struct trail *trail, int64_t stamp_ns, struct anchored anchor,
               const struct graph *graph, const struct publisher *out)
{
    if (trail->steps.count == TRAIL_MAX_STEPS) {
        send_part(trail, 0, graph, stamp_ns, out);
        trail->steps.count -= STEPS_PER_MESSAGE;
        trail->forgotten += STEPS_PER_MESSAGE;
        memmove(trail->steps.at, trail->steps.at + STEPS_PER_MESSAGE,
                trail->steps.count * sizeof *trail->steps.at);
    }
    LIST_ADD(&trail->steps, footprint_of(stamp_ns, anchor.node, anchor.local));
}

void trail_bequeath(struct trail *trail, size_t node, struct anchored heir)
{
    for (size_t i = trail->steps.count; i-- && trail->steps.at[i].node == node;) {
        struct footprint *step = &trail->steps.at[i];
        *step = footprint_of(step->stamp_ns, heir.node, placed(step, heir.local));
    }
}
