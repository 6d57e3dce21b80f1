/* Decides for each scan whether odometry can be trusted, and names the stretches where it cannot.
 * Gaps, jumps and two publishers show in the stream itself. A frozen stream looks like a robot at
 * rest, so only scan matching can tell. After a long fault, odometry is trusted again once it
 * agrees with the scans. */
#pragma once
#include "common/geometry/odom_history.h"
#include "common/messages/stage.h"
#include "mapper_d/frontend/lidar_calibration.h"
#include "mapper_d/frontend/pose_covariance.h"

enum odometry_fault {
    ODOMETRY_SOUND,
    ODOMETRY_MISSING,
    ODOMETRY_FROZEN,
    ODOMETRY_RESET,
    ODOMETRY_TWO_PUBLISHERS,
    ODOMETRY_FAULT_COUNT
};

/* Consecutive scans without trusted odometry. */
struct odometry_stretch {
    enum odometry_fault fault;
    int64_t from_ns, to_ns;
    struct pose motion; /* since its start, by scan matching */
    bool moved, reported;
    /* The motion since the fault ended, or since odometry last failed to agree with the scans. */
    struct odometry_trial {
        struct pose odometry;
        struct uncertain_pose lidar;
        double duration_s;
    } trial;
    bool on_trial, passed;
};

/* A zeroed struct has seen nothing. It owns no memory. */
struct odometry_monitor {
    int64_t samples, sample_ns;    /* how many have come, and the stamp of the latest */
    struct pose first, latest;     /* of the samples */
    struct pose step, abrupt_step; /* the latest of each, in the odometry frame */
    double interval_s;             /* the usual time between two samples */
    int64_t abrupt_ns, reversals;  /* the latest abrupt step, and how many have undone another */
    enum odometry_fault pending;   /* found in the stream; it spoils the scans up to pending_ns */
    int64_t pending_ns;
    bool frozen;
    struct pose frozen_pose;
    int64_t scans, first_scan_ns;
    struct odometry_stretch stretch; /* the current one, if its fault is not ODOMETRY_SOUND */
    struct {
        int count;
        double first_s, total_s;
    } ended[ODOMETRY_FAULT_COUNT]; /* the stretches that were worth a warning */
};

/* Checks the next odometry message against the earlier ones. */
void odometry_monitor_add_sample(struct odometry_monitor *monitor, int64_t stamp_ns,
                                 struct pose pose);
/* What is wrong with `odom`, which `history` gives for this scan. Call it once for
 * each scan. */
enum odometry_fault odometry_monitor_check_scan(struct odometry_monitor *monitor,
                                                const struct odom_history *history,
                                                const struct message *scan, struct pose odom);
/* Notes that odometry stands at `odom` although the robot moves. */
void odometry_monitor_set_frozen(struct odometry_monitor *monitor, struct pose odom);
/* Adds the scan to the stretches, and warns of them. `step` is the motion since the previous
 * scan. */
void odometry_monitor_report(struct odometry_monitor *monitor, enum odometry_fault fault,
                             int64_t stamp_ns, struct motion_comparison step,
                             const struct publisher *out);
/* Warns of a stretch that lasts to the end of the run. */
void odometry_monitor_finish(struct odometry_monitor *monitor, const struct publisher *out);
