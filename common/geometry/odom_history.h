/* The last few seconds of odometry, to tell where the robot was when a beam was measured. */
#pragma once
#include "common/geometry/geometry.h"
#include "common/util/stamp.h"

enum { ODOM_HISTORY = 256 };

/* Zeroed, it is empty, and the robot stands at the origin. */
struct odom_history {
    int64_t stamps_ns[ODOM_HISTORY];
    struct pose poses[ODOM_HISTORY];
    size_t added;
};

/* A stamp that does not advance replaces those at or after it. */
void odom_history_add(struct odom_history *history, int64_t stamp_ns, struct pose pose);
/* Interpolates; past the newest it carries the last motion on for one more interval at most. */
struct pose odom_history_at(const struct odom_history *history, int64_t stamp_ns);
