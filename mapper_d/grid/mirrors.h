/* Finds mirrors in a map, so that it can be drawn again without their false rooms. A
 * mirror returns the beams that meet it square on. The others seem to pass through it, and their
 * ends, reflected back, lie on the obstacles in front of it. Everything is in the map frame. */
#pragma once
#include "common/map/map.h"
#include "mapper_d/grid/keyframes.h"

struct mirror {
    struct pose frame; /* at its middle, with x pointing into it */
    double half_width_m;
};
struct mirrors LIST_OF(struct mirror);

/* Adds the mirrors that the keyframes show in `map`, which was drawn from them. None lies across
 * `track`, where the robot has been. A mirror that is found again is replaced. Unless `contact` is
 * NULL, it looks only for one that the robot has touched from there. Returns true if it found any.
 */
bool mirrors_find(struct mirrors *mirrors, const struct keyframes *keyframes, const struct map *map,
                  const struct points *track, const struct point *contact);
/* Whether `p` lies within `radius_m` of a mirror, along and across it. */
bool mirrors_are_near(const struct mirrors *mirrors, struct point p, double radius_m);
/* The distance along a beam to the face of the first mirror, or INFINITY if it meets none. */
double mirrors_range_m(const struct mirrors *mirrors, struct point origin, double angle_rad);
/* Ends the beams that entered a mirror at its face, as if it were a wall. A beam with no return is
 * taken to have come so far if `map` has nothing in its way. */
void mirrors_cut_beams(const struct mirrors *mirrors, const struct map *map,
                       struct deskewed_scan *scan);
