#include "common/geometry/odom_history.h"

/* An interpolation fraction of 2 lies one whole interval after the newer pose. */
#define MAX_FRACTION 2.0

static int64_t stamp_of(const struct odom_history *history, size_t entry)
{
    return history->stamps_ns[entry % ODOM_HISTORY_SIZE];
}

void odom_history_add(struct odom_history *history, int64_t stamp_ns, struct pose pose)
{
    size_t dropped = 0;
    while (history->added && stamp_of(history, history->added - 1) >= stamp_ns) {
        dropped++;
        bool all_dropped = dropped == ODOM_HISTORY_SIZE;
        history->added = all_dropped ? 0 : history->added - 1;
    }
    history->stamps_ns[history->added % ODOM_HISTORY_SIZE] = stamp_ns;
    history->poses[history->added++ % ODOM_HISTORY_SIZE] = pose;
}

struct pose odom_history_at(const struct odom_history *history, int64_t stamp_ns)
{
    if (history->added < 2)
        return history->added ? history->poses[0] : (struct pose){0, 0, 0};
    size_t oldest = history->added > ODOM_HISTORY_SIZE ? history->added - ODOM_HISTORY_SIZE : 0;
    size_t later = history->added - 1;
    while (later > oldest + 1 && stamp_of(history, later - 1) > stamp_ns)
        later--;
    size_t a = (later - 1) % ODOM_HISTORY_SIZE, b = later % ODOM_HISTORY_SIZE;
    if (history->stamps_ns[b] == stamp_ns || history->stamps_ns[b] <= history->stamps_ns[a])
        return history->poses[b];
    double fraction = seconds(stamp_ns - history->stamps_ns[a]) /
                      seconds(history->stamps_ns[b] - history->stamps_ns[a]);
    return pose_lerp(history->poses[a], history->poses[b], clamp(fraction, 0, MAX_FRACTION));
}

struct odom_neighbours odom_history_neighbours(const struct odom_history *history, int64_t stamp_ns)
{
    struct odom_neighbours neighbours = {INFINITY, INFINITY};
    size_t oldest = history->added > ODOM_HISTORY_SIZE ? history->added - ODOM_HISTORY_SIZE : 0;
    for (size_t entry = history->added; entry-- > oldest;) {
        double ahead_s = seconds(stamp_of(history, entry) - stamp_ns);
        if (ahead_s < 0)
            return (struct odom_neighbours){-ahead_s, neighbours.after_s};
        neighbours.after_s = ahead_s;
    }
    return neighbours;
}
