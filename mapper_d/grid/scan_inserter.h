/* What one scan says about each cell. A cell hears once from a scan, however many beams cross it,
 * and a hit outweighs the beams that pass by. */
#pragma once
#include "mapper_d/grid/occupancy_grid.h"

enum { FADE_STEPS = 64 };

struct evidence {
    int8_t *log_odds; /* over the map's box; zero but for the cells in `touched` */
    struct LIST_OF(uint32_t) touched;
    /* Over the same box. For a cell that was floor, how many more hits it takes to make it a wall;
     * until then what is there may be someone passing. Otherwise zero. */
    uint8_t *probation;
    int8_t centre[FADE_STEPS], side[FADE_STEPS], hit; /* the sensor model, by share of the range */
    double no_reading_m, body_m;
};

void evidence_init(struct evidence *evidence, const struct settings *settings);
/* The cells that evidence_gather may touch. */
struct box evidence_extent(const struct evidence *evidence, const struct placed_scan *scan,
                           double resolution_m);
/* The map must hold that extent. The caller zeroes the touched cells as it uses them. */
void evidence_gather(struct evidence *evidence, const struct map *map,
                     const struct placed_scan *scan);
