#include "tools/replay/import/import.h"

#define FAR_M 1e5

bool odom_message_of(struct message *message, int64_t stamp_ns, struct pose pose,
                     struct odom_origin *origin)
{
    if (!isfinite(pose.x) || !isfinite(pose.y) || !isfinite(pose.yaw))
        return false;
    if (!origin->known && hypot(pose.x, pose.y) > FAR_M)
        origin->place = position(pose);
    origin->known = true;
    struct odom_message odom = {pose.x - origin->place.x, pose.y - origin->place.y,
                                wrap_angle(pose.yaw)};
    *message = (struct message){TOPIC_ODOM, stamp_ns, .odom = odom};
    return hypot(odom.x, odom.y) <= 2 * FAR_M;
}
