/* Puts the beams of a `scan` message, whose bearings and times are arbitrary, on the even steps of
 * a ROS LaserScan. All scans of a bag share one layout, because slam_toolbox takes it from the
 * first scan and drops those that differ. */
#pragma once
#include "common/messages/message.h"

/* Evenly spaced bearings in the robot frame, counter-clockwise. */
struct beam_layout {
    double first_rad, step_rad;
    size_t count; /* 0 if there is no layout */
};
struct beam_layouts LIST_OF(struct beam_layout);

struct laser_scan {
    struct beam_layout layout;
    double first_age_s; /* how long before the stamp of the `scan` beam 0 was measured */
    double time_step_s; /* negative if the lidar turns clockwise */
    double period_s;    /* the time since the previous scan; left to the caller */
    double range_min_m, range_max_m;
    float *ranges_m; /* as in REP 117: +inf for no return, NaN for no information */
};

/* Returns the layout that fits a scan. It begins where a revolution begins or ends, so that time is
 * linear in the beam's index. A scan with fewer than two bearings has none. */
struct beam_layout beam_layout_of(const struct scan_message *scan);
/* Returns the layout with the median number of beams. Sorts the list. */
struct beam_layout beam_layout_typical(struct beam_layouts *layouts);
/* A beam that lies on the layout keeps its range exactly. The caller frees `ranges_m`. */
struct laser_scan laser_scan_resample(const struct scan_message *scan, struct beam_layout layout);
