/* A ring buffer of recent odometry poses. It gives the pose at any recent time, such as the moment
 * when a lidar beam was measured. */
#pragma once
#include "common/geometry/geometry.h"
#include "common/util/stamp.h"

enum { ODOM_HISTORY_SIZE = 256 };

/* A zeroed history is empty, and reports the origin as the pose. */
struct odom_history {
    int64_t stamps_ns[ODOM_HISTORY_SIZE];
    struct pose poses[ODOM_HISTORY_SIZE];
    size_t added; /* entry number i is stored at index i % ODOM_HISTORY_SIZE */
};

/* Appends a pose in the odometry frame. Entries with the same or a later stamp are removed
 * first. */
void odom_history_add(struct odom_history *history, int64_t stamp_ns, struct pose pose);
/* Returns the pose at `stamp_ns` by linear interpolation. Before the oldest entry it returns that
 * entry. After the newest, it extrapolates by at most one sampling interval. */
struct pose odom_history_at(const struct odom_history *history, int64_t stamp_ns);

/* The times from the nearest entry before a stamp, and to the nearest one from then on. */
struct odom_neighbours {
    double before_s, after_s; /* infinite if there is none */
};
struct odom_neighbours odom_history_neighbours(const struct odom_history *history,
                                               int64_t stamp_ns);
