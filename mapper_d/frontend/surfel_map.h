/* Walls as small oriented pieces, each the mean of the many returns that fell on it. The two faces
 * of a thin wall stay apart, since they face opposite ways. */
#pragma once
#include "common/geometry/geometry.h"

#include <stdint.h>

struct facet {
    float x, y;
    float normal_x, normal_y; /* towards the side that it was seen from */
    float variance;           /* of its place along the normal, in m^2 */
    float roughness;          /* the variance of the wall itself about that line */
    float shadowed;           /* the share of a rough wall's depth that was hidden, seen aslant */
};
struct facets LIST_OF(struct facet);

/* A pose, ready to move many facets. */
struct motion {
    float x, y, cos, sin;
};

static inline struct motion motion_of(struct pose pose)
{
    return (struct motion){(float)pose.x, (float)pose.y, (float)cos(pose.yaw),
                           (float)sin(pose.yaw)};
}

static inline struct facet facet_moved(struct motion by, struct facet f)
{
    return (struct facet){by.x + by.cos * f.x - by.sin * f.y,
                          by.y + by.sin * f.x + by.cos * f.y,
                          by.cos * f.normal_x - by.sin * f.normal_y,
                          by.sin * f.normal_x + by.cos * f.normal_y,
                          f.variance,
                          f.roughness,
                          f.shadowed};
}

/* The cosine of the angle between the two normals. */
static inline float facets_agreement(const struct facet *a, const struct facet *b)
{
    return a->normal_x * b->normal_x + a->normal_y * b->normal_y;
}

/* How far `other` lies in front of the line through `facet`. */
static inline float facet_gap(const struct facet *facet, const struct facet *other)
{
    return (other->x - facet->x) * facet->normal_x + (other->y - facet->y) * facet->normal_y;
}

enum { SURFACE_BUCKETS = 64 };

/* Facets with an index by place. Zeroed, it is empty; release it with surface_free. */
struct surface {
    struct facets facets;
    struct LIST_OF(uint32_t) next;                    /* chains; a link is an index plus one */
    uint32_t first[SURFACE_BUCKETS][SURFACE_BUCKETS]; /* wraps round */
};

void surface_clear(struct surface *surface);
void surface_free(struct surface *surface);
/* Averages each facet, moved by `pose`, into the one that it falls on, or adds it. */
void surface_add(struct surface *surface, const struct facets *facets, struct pose pose);
/* Makes the surface hold just these facets, as they are. */
void surface_index(struct surface *surface, const struct facets *facets);
/* The facet within reach that `facet` most likely lies on, or NULL. */
const struct facet *surface_nearest(const struct surface *surface, const struct facet *facet,
                                    float reach_m);
/* Release it with free(copy.at). */
struct facets facets_copy(const struct facets *facets);
