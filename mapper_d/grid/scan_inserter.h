/* Casts the rays of one scan through the grid, and computes each cell's change in log-odds. A cell
 * is updated once per scan, however many beams cross it, and a hit overrides the beams that pass
 * through. The occupancy grid owns the inserter, and allocates and frees its arrays. */
#pragma once
#include "mapper_d/grid/occupancy_grid.h"

/* The inverse sensor model is tabulated at this many fractions of a beam's range. */
enum { SENSOR_MODEL_STEPS = 64 };

/* All log-odds here are in units of LOG_ODDS_STEP. */
struct scan_inserter {
    int8_t *log_odds; /* the change of each cell of the map; zero except for those in `touched` */
    struct LIST_OF(uint32_t) touched; /* cell indices */
    /* For each cell that was free, the hits that are still needed before it counts as static. Until
     * then, the object in it may be a passing person. Zero for all other cells. */
    uint8_t *hits_until_static;
    int8_t centre[SENSOR_MODEL_STEPS]; /* for free cells on the axis of a beam */
    int8_t side[SENSOR_MODEL_STEPS];   /* for free cells near the edge of a beam */
    int8_t hit;                        /* for the cell in which a beam ends */
    double no_reading_m;               /* how far a beam with no return clears free space */
    double robot_radius_m;
};

/* Tabulates the sensor model, and leaves the arrays empty. */
void scan_inserter_init(struct scan_inserter *inserter, const struct settings *settings);
/* The cells that scan_inserter_cast_rays may touch for this scan, which is in the map frame. */
struct box scan_inserter_extent(const struct scan_inserter *inserter,
                                const struct deskewed_scan *scan, double resolution_m);
/* Fills `log_odds` and `touched`. The map must contain the scan's extent. The caller applies the
 * changes, and clears both before the next scan. */
void scan_inserter_cast_rays(struct scan_inserter *inserter, const struct map *map,
                             const struct deskewed_scan *scan);
