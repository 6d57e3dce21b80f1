/* Casts the rays of one scan through the grid, and computes each cell's change in log-odds. A cell
 * is updated once per scan, however many beams cross it, and a hit overrides the beams that pass
 * through. The occupancy grid owns the inserter. */
#pragma once
#include "mapper_d/frontend/deskewed_scan.h"
#include "mapper_d/grid/grid_cells.h"

/* The inverse sensor model is tabulated at this many fractions of a beam's range. */
enum { SENSOR_MODEL_STEPS = 64 };

/* What a cell's change rests on. */
enum evidence {
    EVIDENCE_MEASURED = 1,    /* a beam with a return, or the robot's body */
    EVIDENCE_UNDER_ROBOT = 2, /* the robot's centre is in the cell */
    EVIDENCE_DOUBTFUL = 4,    /* only a beam with no return, which a wall may have swallowed */
    EVIDENCE_MAY_MOVE = 8,    /* a hit on what may be a person (moving_objects.h) */
};

/* All log-odds here are in units of LOG_ODDS_STEP. */
struct scan_inserter {
    int8_t *log_odds;  /* the change of each cell of the map; zero except for those in `touched` */
    uint8_t *evidence; /* the same, with the bits of enum evidence */
    struct cells touched;
    struct cells hit_cells;            /* for each beam with a return, the cell in which it ends */
    int8_t centre[SENSOR_MODEL_STEPS]; /* for free cells on the axis of a beam */
    int8_t side[SENSOR_MODEL_STEPS];   /* for free cells near the edge of a beam */
    int8_t hit;                        /* for the cell in which a beam ends */
    double no_reading_m;               /* how far a beam with no return clears free space */
    double robot_radius_m;
    /* The last scan, with the returns that were too noisy to draw marked as faulty. `hit_cells`
     * belongs to it. */
    struct deskewed_scan drawn;
};

/* Tabulates the sensor model, and leaves the arrays empty. */
void scan_inserter_init(struct scan_inserter *inserter, const struct settings *settings);
/* Frees what the inserter owns, but not the struct itself. */
void scan_inserter_free(struct scan_inserter *inserter);
/* Sizes the arrays for a map over `box`. */
void scan_inserter_resize(struct scan_inserter *inserter, struct box box);
/* Forgets the changes of the last scan. */
void scan_inserter_clear(struct scan_inserter *inserter, const struct map *map);
/* The cells that scan_inserter_cast_rays may touch for this scan, which is in the map frame. */
struct box scan_inserter_extent(const struct scan_inserter *inserter,
                                const struct deskewed_scan *scan, double resolution_m);
/* Fills the arrays and lists. The map must contain the scan's extent. The caller applies the
 * changes, and clears them before the next scan. */
void scan_inserter_cast_rays(struct scan_inserter *inserter, const struct map *map,
                             const struct deskewed_scan *scan);
