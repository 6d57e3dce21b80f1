#include "tools/replay/import/import.h"

/* Odometry that starts further than this from its origin is shifted to start at zero. */
#define MAX_START_DISTANCE_M 1e5

bool import_make_odom(struct message *message, int64_t stamp_ns, struct pose pose,
                      struct odom_origin *origin)
{
    if (!isfinite(pose.x) || !isfinite(pose.y) || !isfinite(pose.yaw))
        return false;
    if (!origin->known && hypot(pose.x, pose.y) > MAX_START_DISTANCE_M)
        origin->offset = position(pose);
    origin->known = true;
    struct odom_message odom = {pose.x - origin->offset.x, pose.y - origin->offset.y,
                                wrap_angle(pose.yaw)};
    *message = (struct message){TOPIC_ODOM, stamp_ns, .odom = odom};
    return hypot(odom.x, odom.y) <= 2 * MAX_START_DISTANCE_M;
}
