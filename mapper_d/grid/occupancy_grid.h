/* The log-odds and boundariness maps, on a grid that grows, and the tiles that are news. */
#pragma once
#include "common/map/map.h"
#include "mapper_d/frontend/deskewed_scan.h"

struct occupancy;

/* Borrows the settings. Release with occupancy_free. */
struct occupancy *occupancy_new(const struct settings *settings);
void occupancy_free(struct occupancy *occupancy);
/* Boundariness is up to date after occupancy_publish. */
const struct map *occupancy_map(const struct occupancy *occupancy);
/* Whether all within `reach_m` has been seen as floor, and nothing has stood there for long since.
 */
bool occupancy_was_floor(const struct occupancy *occupancy, struct point place, double reach_m);
/* Whether anything within `reach_m` is as surely occupied as a cell can be. */
bool occupancy_is_lasting(const struct occupancy *occupancy, struct point place, double reach_m);

/* The clamped binary Bayes filter, for a scan in the map's frame that counts `weight` times.
 * False, and no change, if the map would pass its limit. */
bool occupancy_add_scan(struct occupancy *occupancy, const struct placed_scan *scan, int weight);
/* Grows at once to hold these cells, which saves copies later. False at the limit. */
bool occupancy_make_room(struct occupancy *occupancy, struct box needed);
/* Takes another map of the same resolution as evidence. */
void occupancy_add_map(struct occupancy *occupancy, const struct map *other);
/* Sends the tiles that changed since the last call, or all of them. */
void occupancy_publish(struct occupancy *occupancy, bool whole, int64_t stamp_ns,
                       const struct publisher *out);
