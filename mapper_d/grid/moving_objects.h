/* Keeps people out of the grid. A small object that comes into free space is drawn only once it has
 * stood for a second. Until it has stood for ten, it is erased as soon as it is no longer seen,
 * because a person who follows the robot hides the places where they stood before. */
#pragma once
#include "mapper_d/grid/scan_inserter.h"
#include "mapper_d/grid/scan_segments.h"

/* Zeroed, it is empty. Release it with free(objects.provisional.at). */
struct moving_objects {
    struct cells provisional; /* the cells that are drawn, and may yet be erased */
    uint8_t scans;            /* the low byte of the number of scans so far */
};

/* Adds EVIDENCE_MAY_MOVE to the hits of this scan that are on small objects in free space. */
void moving_objects_mark(const struct grid_cells *grid, struct scan_inserter *inserter,
                         const struct deskewed_scan *scan, const struct scan_segments *segments);
/* Takes such a hit on a cell that is not occupied, after its history was updated. */
void moving_objects_add_hit(struct moving_objects *objects, struct grid_cells *grid, struct cell c,
                            int hit_log_odds);
/* Ends a scan of this weight, and erases the provisional cells that are no longer seen. */
void moving_objects_end_scan(struct moving_objects *objects, struct grid_cells *grid, int weight);
/* Whether a cell holds an object that came into free space and has stayed. */
bool moving_objects_has_settled(struct cell_history history);
