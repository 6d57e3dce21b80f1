#include "common/geometry/odom_history.h"

void odom_history_add(struct odom_history *history, int64_t stamp_ns, struct pose pose)
{
    size_t dropped = 0;
    while (history->added && history->stamps_ns[(history->added - 1) % ODOM_HISTORY] >= stamp_ns)
        history->added = ++dropped < ODOM_HISTORY ? history->added - 1 : 0;
    history->stamps_ns[history->added % ODOM_HISTORY] = stamp_ns;
    history->poses[history->added++ % ODOM_HISTORY] = pose;
}

struct pose odom_history_at(const struct odom_history *history, int64_t stamp_ns)
{
    if (history->added < 2)
        return history->added ? history->poses[0] : (struct pose){0, 0, 0};
    size_t oldest = history->added > ODOM_HISTORY ? history->added - ODOM_HISTORY : 0;
    size_t later = history->added - 1;
    while (later > oldest + 1 && history->stamps_ns[(later - 1) % ODOM_HISTORY] > stamp_ns)
        later--;
    size_t a = (later - 1) % ODOM_HISTORY, b = later % ODOM_HISTORY;
    if (history->stamps_ns[b] == stamp_ns || history->stamps_ns[b] <= history->stamps_ns[a])
        return history->poses[b];
    double share = seconds(stamp_ns - history->stamps_ns[a]) /
                   seconds(history->stamps_ns[b] - history->stamps_ns[a]);
    return pose_lerp(history->poses[a], history->poses[b], clamp(share, 0, 2));
}
