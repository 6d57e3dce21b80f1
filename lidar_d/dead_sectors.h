/* Tells a dead sector from open space. Both read as 0, but a dead sector turns with the robot, and
 * hides surfaces that the lidar saw a moment before or sees a little further on. */
#pragma once
#include "common/geometry/odom_history.h"
#include "lidar_d/revolution.h"

enum { SECTORS = 72, RECENT_VIEWS = 4, MILESTONES = 10 };

/* What one turn saw in one direction of the odometry frame. */
struct glance {
    int beams, readings;
    size_t sector;    /* of the lidar, that looked this way */
    struct point hit; /* one of the readings */
};

struct reference_scan {
    int64_t stamp_ns;
    struct point origin;
    struct glance glances[SECTORS];
};

/* A sector has to give a reading before its silence is believed. One that is cleared was taken
 * for part of a fault that still stands, and has shown that it is not. */
enum sector_state { SECTOR_UNPROVEN, SECTOR_DEAD, SECTOR_ALIVE, SECTOR_CLEARED };

/* Zeroed, it is ready. */
struct blind_spots {
    enum sector_state sectors[SECTORS];         /* counter-clockwise from the lidar's rear */
    int64_t read_ns[SECTORS];                   /* each one's last reading */
    struct reference_scan recent[RECENT_VIEWS]; /* the last turns, for surfaces that vanish */
    struct reference_scan
        milestones[MILESTONES]; /* along the way, for those that should have been seen */
    size_t recent_count, milestone_count;
};

/* Marks the silent beams of sectors that are not alive as faulty. `mount` is the lidar's pose on
 * the robot. Returns whether any beam is left that says something. */
bool blind_spots_mark(struct blind_spots *spots, struct turn *turn, int64_t stamp_ns,
                      const struct odom_history *odometry, struct pose mount);
/* The width of the widest run of dead sectors, and its middle in the lidar's frame. */
double blind_spots_widest_deg(const struct blind_spots *spots, double *middle_deg);
