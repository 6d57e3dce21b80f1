/* The latest scans, and checkpoints of the SLAM state between them. With these, SLAM can be rolled
 * back and run again when the base reports that recent odometry was false. */
#pragma once
#include "mapper_d/frontend/slip_onset.h"
#include "mapper_d/slam.h"

/* The input of one call of slam_add_scan, and what it showed about slip. */
struct past_scan {
    int64_t stamp_ns;
    struct surfels surfels;
    struct odom_delta delta;
    bool has_odometry;
    struct slip_evidence evidence;
};

/* At 5 Hz the history covers at least 45 s, or 2 m at a quarter of the robot's top speed. */
enum { SCANS_PER_CHECKPOINT = 32, MAX_CHECKPOINTS = 8 };

struct slam_checkpoint;

/* A zeroed struct is empty. Release it with slam_history_clear. */
struct slam_history {
    struct LIST_OF(struct past_scan) scans;               /* the oldest first */
    struct slam_checkpoint *checkpoints[MAX_CHECKPOINTS]; /* at regular intervals of those scans */
    size_t checkpoint_count;
};

/* Forgets and frees everything. The history can be used again. */
void slam_history_clear(struct slam_history *history);
/* Calls slam_add_scan, and keeps a copy of the input. The oldest scans are forgotten. */
struct slam_update slam_history_add_scan(struct slam_history *history, struct slam *slam,
                                         int64_t stamp_ns, const struct surfels *surfels,
                                         const struct odom_delta *delta);
/* Puts `slam` back to its state before the stored scan `index`, or before a slightly earlier one.
 * Returns the index of that scan. Afterwards the scans may be read, and then the history must be
 * cleared. */
size_t slam_history_roll_back(struct slam_history *history, struct slam *slam, size_t index);
