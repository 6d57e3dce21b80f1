/* Detects dead sectors: directions in which the lidar is covered or broken. A dead sector reads 0,
 * as open space does. But it rotates with the robot, and it misses surfaces that the lidar sees in
 * earlier or later scans.
 *
 * A dark surface also vanishes, when the robot moves to where it is seen at a slant. So a sector
 * that misses a surface is distrusted at once, but it is reported only when the gap has turned with
 * the robot. From one place, a dark surface looks the same through every sector. */
#pragma once
#include "common/geometry/odom_history.h"
#include "lidar_d/revolution.h"

enum { SECTORS = 72, RECENT_SCANS = 4, KEYFRAMES = 10 };

/* What one revolution measured in one direction of the odometry frame. */
struct sector_sample {
    int beams, readings; /* all beams, and those that returned a range */
    size_t sector;       /* the lidar's sector that pointed in this direction */
    struct point hit;    /* one of the measured points, in the odometry frame */
};

struct reference_scan {
    int64_t stamp_ns;
    struct point origin; /* the lidar's position in the odometry frame */
    double yaw;          /* its heading there */
    struct sector_sample samples[SECTORS];
};

/* The order matters: from SECTOR_WORKING on, a zero range is trusted to mean open space. */
enum sector_state {
    SECTOR_UNVERIFIED, /* has not given a reading yet */
    SECTOR_DEAD,
    SECTOR_WORKING,
    SECTOR_CLEARED, /* was marked dead and has given readings since, while others are still dead */
};

/* Zero-initialise it. There is nothing to free. */
struct dead_sectors {
    enum sector_state sectors[SECTORS]; /* counter-clockwise from the lidar's rear */
    int64_t read_ns[SECTORS];           /* when each sector last gave readings */
    /* Since then, it has missed a surface that another sector saw from the same place. */
    bool missed_in_turn[SECTORS];
    /* A ring buffer of the latest scans, to find surfaces that disappear. */
    struct reference_scan recent[RECENT_SCANS];
    /* A ring buffer of scans spaced along the path, to find surfaces that were missed earlier. */
    struct reference_scan keyframes[KEYFRAMES];
    size_t recent_count, keyframe_count; /* how many were ever added */
};

/* Updates the sector states from one revolution. In dead and unverified sectors, it changes each
 * beam without a reading to RANGE_FAULTY. `mount` is the lidar's pose in the robot frame. Returns
 * whether any beam lies in a working sector. */
bool dead_sectors_mark(struct dead_sectors *detector, struct revolution *revolution,
                       int64_t stamp_ns, const struct odom_history *odometry, struct pose mount);

/* Returns the width in degrees of the widest run of dead sectors that has turned with the robot,
 * or 0 if there is none. If there is one, sets `*middle_deg` to its bearing in the lidar frame. */
double dead_sectors_widest_deg(const struct dead_sectors *detector, double *middle_deg);
