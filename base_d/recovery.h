/* What base_d does on its own account when it cannot simply follow the path: it backs away from
 * something that holds it, and turns round when it is blind ahead. */
#pragma once
#include "base_d/collision_monitor.h"
#include "common/util/stamp.h"

#define BACKING_OFF "backing off" /* the reason in `progress` */

/* Zeroed, it is not backing. */
struct retreat {
    bool backing;
    struct pose contact; /* in the odometry frame */
    double way_m, elapsed_s;
};

/* `around` is in the robot's frame. */
void retreat_start(struct retreat *retreat, const struct settings *settings, struct pose odom,
                   const struct points *around);
/* Clears `backing` when it has gone far enough, or cannot go on. */
struct velocity retreat_step(struct retreat *retreat, struct pose odom, double step_s);
/* Where the thing was met, in the odometry frame. */
struct point retreat_obstacle(const struct retreat *retreat, const struct settings *settings);

/* Zeroed, the robot has not been blind. */
struct groping {
    struct point place; /* in the odometry frame; elsewhere, it starts afresh */
    double blind_s;
};

/* For each step that the way ahead is not seen. A sector that only faces open space shows that it
 * is alive once it has swept over a wall. */
struct velocity groping_step(struct groping *groping, struct pose odom, double step_s);
