/* The occupancy grid, updated by a binary Bayes filter on clamped log-odds (Thrun, Burgard and Fox,
 * "Probabilistic Robotics", chapter 9). The grid grows as needed, keeps the boundariness map, and
 * publishes the tiles that changed. All positions are in the map frame. */
#pragma once
#include "common/map/map.h"
#include "mapper_d/frontend/deskewed_scan.h"

/* An object that appears in a free cell counts as static after this many hits, or two seconds. */
enum { HITS_UNTIL_STATIC = 10 };

struct grid_cells;
struct occupancy;

/* Returns an empty grid. Release it with occupancy_free. */
struct occupancy *occupancy_new(const struct settings *settings);
/* Frees the grid, which must not be NULL. */
void occupancy_free(struct occupancy *occupancy);
/* The cells, which the grid owns. Their boundariness is up to date only after occupancy_publish. */
const struct map *occupancy_map(const struct occupancy *occupancy);
/* The cells with their histories, for the files that change the grid. */
struct grid_cells *occupancy_cells(struct occupancy *occupancy);
/* Whether every cell within `radius_m` along both axes has been seen as free, and has not been
 * occupied for long since then. */
bool occupancy_was_free(const struct occupancy *occupancy, struct point point, double radius_m);
/* Whether any cell within `radius_m` along both axes has the highest possible log-odds. */
bool occupancy_is_static(const struct occupancy *occupancy, struct point point, double radius_m);

/* Inserts a scan that is in the map frame, with the weight of `weight` scans. If the grid would
 * exceed its size limit, nothing changes and the result is false. */
bool occupancy_add_scan(struct occupancy *occupancy, const struct deskewed_scan *scan, int weight);
/* Grows the grid to hold these cells, which saves copying later. Returns false at the size
 * limit. */
bool occupancy_reserve(struct occupancy *occupancy, struct box needed);
/* Adds the log-odds of another map, which must have the same resolution. */
void occupancy_add_map(struct occupancy *occupancy, const struct map *other);
/* Publishes the tiles that changed since the last call, or all tiles if `full_map` is set. */
void occupancy_publish(struct occupancy *occupancy, bool full_map, int64_t stamp_ns,
                       const struct publisher *out);
