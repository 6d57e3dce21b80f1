/* The map as it travels, a byte of log-odds and one of boundariness a cell; a reader's copy. */
#pragma once
#include "common/geometry/grid.h"
#include "common/messages/stage.h"

#define LOG_ODDS_STEP (1.0 / 32)

/* Zeroed, it is empty; release it with map_free. */
struct map {
    double resolution_m;
    struct box box;        /* whole tiles, with at least one unknown tile all round */
    int8_t *log_odds;      /* below 0 free, 0 unknown, above 0 occupied */
    uint8_t *boundariness; /* in 1/255 */
    size_t known_cells;
    int64_t seq;   /* of the last message */
    bool complete; /* no part is missing, or still to come */
    bool in_sync;  /* has had every message since a reset */
};

/* Folds a `map` message in. After a gap it asks through `out`, unless NULL, for the whole map.
 * False if the message would grow the map past its limit or change its resolution unannounced. */
bool map_apply(struct map *map, const struct message *message, const struct publisher *out);
void map_free(struct map *map);
/* The smallest box with every known cell. */
struct box map_known_box(const struct map *map);

static inline int map_log_odds(const struct map *map, struct cell c)
{
    return box_has(map->box, c) ? map->log_odds[box_index(map->box, c)] : 0;
}

static inline double map_known_m2(const struct map *map)
{
    return (double)map->known_cells * square(map->resolution_m);
}

/* Whether no occupied cell lies between the two points; the cells at both ends do not count. */
bool map_line_of_sight(const struct map *map, struct point from, struct point to);
