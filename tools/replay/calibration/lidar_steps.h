/* Measures the lidar's motion by scan matching alone. It does so for both orders in time of the
 * beams, because only the true order removes the skew of a scan that was taken in a turn. */
#pragma once
#include "common/settings/settings.h"
#include "tools/replay/calibration/scan_clips.h"

/* The motion between two scans that are about half a second apart. */
struct lidar_step {
    int64_t from_ns, to_ns;
    struct pose motion; /* in the frame of the earlier scan, with the bearings as recorded */
    double sigma_m;     /* of the position; large in a featureless corridor */
    double fit;         /* the share of the later scan that lies on the earlier one */
};
struct lidar_steps LIST_OF(struct lidar_step);

/* Appends the clip's steps to both lists, at equal indices. Only the returns that the settings'
 * mask and range limits keep are used. The caller frees `at` of each list. */
void lidar_steps_measure(const struct clip *clip, const struct lidar_settings *lidar,
                         struct lidar_steps *in_order, struct lidar_steps *reversed);
