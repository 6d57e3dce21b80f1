#include "mapper_d/backend/trajectory.h"

#include <assert.h>
#include <string.h>

enum { POSES_PER_MESSAGE = 2048 };

static struct trajectory_pose pack_pose(int64_t stamp_ns, size_t node, struct pose local)
{
    return (struct trajectory_pose){stamp_ns, (uint32_t)node, (float)local.x, (float)local.y,
                                    (float)local.yaw};
}

/* Returns the stored pose, given that its node is at `frame`. */
static struct pose unpack_pose(const struct trajectory_pose *stored, struct pose frame)
{
    return pose_compose(frame, (struct pose){stored->x, stored->y, stored->yaw});
}

/* Publishes one message of poses, starting at the index `first`. */
static void send_part(const struct trajectory *trajectory, size_t first,
                      const struct pose_graph *graph, int64_t stamp_ns, const struct publisher *out)
{
    struct LIST_OF(int64_t) stamps = {0};
    struct poses poses = {0};
    for (size_t i = first; i < trajectory->poses.count && i < first + POSES_PER_MESSAGE; i++) {
        const struct trajectory_pose *stored = &trajectory->poses.at[i];
        assert(stored->node < graph->nodes.count);
        LIST_ADD(&stamps, stored->stamp_ns);
        LIST_ADD(&poses, unpack_pose(stored, graph->nodes.at[stored->node].pose));
    }
    struct trajectory_message part = {{stamps.at, stamps.count},
                                      .first_seq = trajectory->discarded + (int64_t)first + 1};
    double *columns = poses_to_columns(&poses, &part.x, &part.y, &part.yaw);
    publish(out, &(struct message){TOPIC_TRAJECTORY, stamp_ns, .trajectory = part});
    free(columns);
    free(poses.at);
    free(stamps.at);
}

void trajectory_publish(const struct trajectory *trajectory, const struct pose_graph *graph,
                        int64_t stamp_ns, const struct publisher *out)
{
    for (size_t first = 0; first < trajectory->poses.count; first += POSES_PER_MESSAGE)
        send_part(trajectory, first, graph, stamp_ns, out);
}

void trajectory_add(struct trajectory *trajectory, int64_t stamp_ns, struct anchored_pose anchor,
                    const struct pose_graph *graph, const struct publisher *out)
{
    if (trajectory->poses.count == TRAJECTORY_MAX_POSES) {
        send_part(trajectory, 0, graph, stamp_ns, out);
        trajectory->poses.count -= POSES_PER_MESSAGE;
        trajectory->discarded += POSES_PER_MESSAGE;
        memmove(trajectory->poses.at, trajectory->poses.at + POSES_PER_MESSAGE,
                trajectory->poses.count * sizeof *trajectory->poses.at);
    }
    LIST_ADD(&trajectory->poses, pack_pose(stamp_ns, anchor.node, anchor.local));
}

void trajectory_reanchor(struct trajectory *trajectory, size_t node,
                         struct anchored_pose replacement)
{
    for (size_t i = trajectory->poses.count; i-- && trajectory->poses.at[i].node == node;) {
        struct trajectory_pose *stored = &trajectory->poses.at[i];
        *stored =
            pack_pose(stored->stamp_ns, replacement.node, unpack_pose(stored, replacement.local));
    }
}
