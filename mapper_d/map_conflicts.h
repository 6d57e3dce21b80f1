/* Compares the keyframes with the finished grid. In a consistent map every beam ends on a wall and
 * passes through none. A doubled wall, a false loop closure or a mirror breaks this over a long
 * piece of wall. People and doors break it too, but they are narrower, and are not counted. */
#pragma once
#include "common/map/map.h"
#include "mapper_d/grid/keyframes.h"
#include "mapper_d/grid/mirrors.h"

struct map_conflicts {
    size_t checked, conflicting; /* keyframes; a large map is sampled */
    double longest_m;            /* the longest piece of wall that one keyframe contradicts */
    struct point place;          /* the middle of that piece, in the map frame */
};

/* Checks the keyframes at the poses that `map` was drawn with. Beams end at `mirrors`. */
struct map_conflicts map_conflicts_find(const struct keyframes *keyframes, const struct map *map,
                                        const struct mirrors *mirrors);
