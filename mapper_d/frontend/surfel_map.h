/* A map of surfels (surface elements) in a spatial hash. A surfel is a point on a wall with its
 * normal, averaged over the returns that fell on it. The two faces of a thin wall stay separate,
 * because their normals are opposite. */
#pragma once
#include "common/geometry/geometry.h"

#include <stdint.h>

struct surfel {
    float x, y;               /* in metres */
    float normal_x, normal_y; /* a unit vector towards the side that it was seen from */
    float variance;           /* of the position along the normal, in m^2 */
    float roughness;          /* the variance of the wall about its line, in m^2; may be < 0 */
    float occluded_fraction;  /* of a rough wall's depth, hidden at a grazing angle */
};
struct surfels LIST_OF(struct surfel);

/* A pose with its cosine and sine computed once, for transforming many surfels. */
struct rigid_transform {
    float x, y, cos, sin;
};

/* The transform from the frame of `pose` to the frame in which `pose` is given. */
static inline struct rigid_transform rigid_transform_of(struct pose pose)
{
    return (struct rigid_transform){(float)pose.x, (float)pose.y, (float)cos(pose.yaw),
                                    (float)sin(pose.yaw)};
}

/* Returns the surfel with its position and normal transformed. */
static inline struct surfel surfel_transform(struct rigid_transform t, struct surfel f)
{
    return (struct surfel){t.x + t.cos * f.x - t.sin * f.y,
                           t.y + t.sin * f.x + t.cos * f.y,
                           t.cos * f.normal_x - t.sin * f.normal_y,
                           t.sin * f.normal_x + t.cos * f.normal_y,
                           f.variance,
                           f.roughness,
                           f.occluded_fraction};
}

/* The cosine of the angle between the two normals. */
static inline float surfel_normal_cosine(const struct surfel *a, const struct surfel *b)
{
    return a->normal_x * b->normal_x + a->normal_y * b->normal_y;
}

/* The signed distance of `other` from the line through `surfel`; positive in front of it. */
static inline float surfel_point_to_line_m(const struct surfel *surfel, const struct surfel *other)
{
    return (other->x - surfel->x) * surfel->normal_x + (other->y - surfel->y) * surfel->normal_y;
}

/* The hash table has this many buckets along each axis. Coordinates wrap around. */
enum { SURFEL_MAP_BUCKETS = 64 };

/* A zeroed struct is an empty map. Release it with surfel_map_free. Each bucket is a linked list. A
 * link is the index of a surfel plus one, and 0 ends the list. */
struct surfel_map {
    struct surfels surfels;
    struct LIST_OF(uint32_t) next;                          /* for each surfel, the next link */
    uint32_t first[SURFEL_MAP_BUCKETS][SURFEL_MAP_BUCKETS]; /* for each bucket, the first link */
};

/* Empties the map, and keeps its memory for reuse. */
void surfel_map_clear(struct surfel_map *map);
/* Makes `copy`, which must own nothing, equal to `map` but with its own memory. */
void surfel_map_copy(struct surfel_map *copy, const struct surfel_map *map);
/* Frees what the map owns, but not the struct itself. */
void surfel_map_free(struct surfel_map *map);
/* Transforms each surfel by `pose`, and merges it into the surfel that it falls on. If there is
 * none, it is added. */
void surfel_map_add(struct surfel_map *map, const struct surfels *surfels, struct pose pose);
/* Replaces the contents of the map with copies of these surfels, without merging any. */
void surfel_map_assign(struct surfel_map *map, const struct surfels *surfels);
/* Returns the best correspondence for `surfel`, or NULL. It has a similar normal, and is within
 * `radius_m` both along and across its own line. The pointer is valid until the map changes. */
const struct surfel *surfel_map_nearest(const struct surfel_map *map, const struct surfel *surfel,
                                        float radius_m);
/* Returns a copy, which the caller releases with free(copy.at). */
struct surfels surfels_copy(const struct surfels *surfels);
