/* The scans that are kept for drawing the map again. A place holds only a few, its first and its
 * latest, so the album grows with the area and not with time. */
#pragma once
#include "mapper_d/frontend/deskewed_scan.h"
#include "mapper_d/slam.h"

struct packed_beam;

struct snapshot {
    struct anchored anchor;
    struct pose drawn; /* where it lay when last drawn */
    int scans;         /* that it stands for */
    struct point lidar;
    float origin_step_m, range_min_m, range_max_m;
    struct packed_beam *beams;
    size_t count;
};

/* Zeroed, it is empty; release it with album_free. */
struct album {
    struct LIST_OF(struct snapshot) snapshots; /* the oldest first */
    size_t bookmark;                           /* stays at its snapshot when earlier ones go */
    int passed_over;
    size_t known_cells; /* of the map, at the last snapshot */
};

void album_free(struct album *album);
/* Keeps the scan, which is in the robot's frame, if the robot has moved on or time has passed.
 * `known_cells` is the map's, after the scan before. */
void album_offer(struct album *album, const struct placed_scan *scan, struct anchored anchor,
                 struct pose drawn, size_t known_cells);
/* Moves the latest snapshots from a dropped node to its heir. */
void album_bequeath(struct album *album, size_t node, struct anchored heir);
/* The scan again, in the robot's frame. */
void snapshot_unpack(const struct snapshot *snapshot, struct placed_scan *scan);
