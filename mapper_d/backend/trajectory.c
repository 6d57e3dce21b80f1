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

static struct pose resolve(const struct trajectory *trajectory, size_t index,
                           const struct pose_graph *graph)
{
    const struct trajectory_pose *stored = &trajectory->poses.at[index];
    assert(stored->node < graph->nodes.count);
    return unpack_pose(stored, graph->nodes.at[stored->node].pose);
}

/* The pose at `index` in the map frame. Within a slip, it is no further from the pose before the
 * slip than odometry says. */
static struct pose published_pose(const struct trajectory *trajectory, size_t index,
                                  const struct pose_graph *graph)
{
    struct pose pose = resolve(trajectory, index, graph);
    for (size_t i = 0; i < trajectory->slips.count; i++) {
        const struct slip_span *slip = &trajectory->slips.at[i];
        int64_t before = slip->first - trajectory->discarded - 1, steps = (int64_t)index - before;
        if (before < 0 || steps < 1 || steps >= slip->count)
            continue;
        struct point from = position(resolve(trajectory, (size_t)before, graph));
        double limit_m = slip->odometry_m * (double)steps / (double)slip->count;
        if (distance(from, position(pose)) > limit_m) {
            struct point reached = point_towards(from, bearing(from, position(pose)), limit_m);
            return (struct pose){reached.x, reached.y, pose.yaw};
        }
    }
    return pose;
}

/* Publishes one message of poses, starting at the index `first`. */
static void send_part(const struct trajectory *trajectory, size_t first,
                      const struct pose_graph *graph, int64_t stamp_ns, const struct publisher *out)
{
    struct LIST_OF(int64_t) stamps = {0};
    struct poses poses = {0};
    for (size_t i = first; i < trajectory->poses.count && i < first + POSES_PER_MESSAGE; i++) {
        LIST_ADD(&stamps, trajectory->poses.at[i].stamp_ns);
        LIST_ADD(&poses, published_pose(trajectory, i, graph));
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

void trajectory_free(struct trajectory *trajectory)
{
    free(trajectory->poses.at);
    free(trajectory->slips.at);
}

void trajectory_remove_latest(struct trajectory *trajectory, size_t count)
{
    assert(count <= trajectory->poses.count);
    trajectory->poses.count -= count;
}

void trajectory_mark_slip(struct trajectory *trajectory, size_t count, double odometry_m)
{
    int64_t first = trajectory->discarded + (int64_t)(trajectory->poses.count - count);
    LIST_ADD(&trajectory->slips, (struct slip_span){first, (int64_t)count, odometry_m});
}

bool trajectory_anchor_at(const struct trajectory *trajectory, int64_t number,
                          struct anchored_pose *anchor)
{
    int64_t index = number - trajectory->discarded;
    if (index < 0 || index >= (int64_t)trajectory->poses.count)
        return false;
    const struct trajectory_pose *stored = &trajectory->poses.at[index];
    *anchor = (struct anchored_pose){stored->node, {stored->x, stored->y, stored->yaw}};
    return true;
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
