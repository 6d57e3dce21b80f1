/* Finds how far the robot really drove over a slip edge. That error lies along one known axis,
 * typically a corridor's. The side walls match at any offset and would outvote the end wall, so
 * only surfels that face along the axis take part in this one-dimensional search. */
#pragma once
#include "mapper_d/frontend/surfel_map.h"

/* The poses from `centre` up to `reach_m` to each side along an axis, in the target's frame. */
struct search_line {
    struct pose centre;
    double axis_rad, reach_m;
};

struct line_match {
    struct pose pose; /* of the source's frame, to within a few centimetres */
    int votes;        /* the surfels that match there; zero if no pose is clearly right */
};

/* Counts the surfels that face along the axis, in either direction. */
size_t surfels_facing(const struct surfels *surfels, double axis_rad);
/* Searches the line for the pose at which `source` fits `target`. */
struct line_match slip_closure_search(const struct surfels *target, const struct surfels *source,
                                      struct search_line line);
