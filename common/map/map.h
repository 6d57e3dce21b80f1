/* The occupancy grid as it is sent on the bus, and a subscriber's copy of it. Each cell has one
 * byte of log-odds and one byte of boundariness, which is high where unknown cells meet free ones.
 * Cell (0, 0) has its lower left corner at the origin of the map frame. */
#pragma once
#include "common/geometry/grid.h"
#include "common/messages/stage.h"

/* The log-odds that one unit of map.log_odds stands for. */
#define LOG_ODDS_STEP (1.0 / 32)
/* The value of a cell that the robot has touched and the lidar does not see. Scans alone never give
 * a cell this value. */
enum { CONTACT_LOG_ODDS = INT8_MAX };

/* Zeroed, it is empty; release it with map_free. */
struct map {
    double resolution_m;
    struct box box;        /* whole tiles, with a border of at least one unknown tile */
    int8_t *log_odds;      /* below 0 free, 0 unknown, above 0 occupied */
    uint8_t *boundariness; /* in 1/255 */
    size_t known_cells;
    int64_t seq;   /* sequence number of the last message */
    bool complete; /* no message is missing, and none is still to come */
    bool in_sync;  /* every message since the last reset has arrived */
};

/* Applies a `map` message. If an earlier message was lost, it requests the whole map through `out`,
 * unless that is NULL. Returns false if the message would grow the map beyond GRID_MAX_CELLS, or
 * changes the resolution without a reset. */
bool map_apply(struct map *map, const struct message *message, const struct publisher *out);
/* Makes an empty map hold `box`, with every cell unknown. Returns false if that is too large. */
bool map_create(struct map *map, double resolution_m, struct box box);
/* Returns a copy of the map. Release it with map_free. */
struct map map_copy(const struct map *map);
/* Frees the cells and leaves the map empty. It can be used again. */
void map_free(struct map *map);
/* The bounding box of the known cells. */
struct box map_known_box(const struct map *map);

/* The cell's log-odds in units of LOG_ODDS_STEP; 0 (unknown) outside the map. */
static inline int map_log_odds(const struct map *map, struct cell c)
{
    return box_contains(map->box, c) ? map->log_odds[box_index(map->box, c)] : 0;
}

/* The area of the free and occupied cells together. */
static inline double map_known_m2(const struct map *map)
{
    return (double)map->known_cells * square(map->resolution_m);
}

/* Whether no occupied cell lies between two points of the map frame. The cells at both ends are
 * ignored. */
bool map_line_of_sight(const struct map *map, struct point from, struct point to);
