#include "mapper_d/frontend/surfel_map.h"

#include "common/geometry/grid.h"

#include <string.h>

#define BUCKET_M 0.3F
#define FACET_HALF_LENGTH_M 0.07F
#define FACET_MAX_DEPTH_M 0.1F
/* The cosine of the widest angle between two normals of one wall. */
#define MIN_AGREEMENT 0.8F

void surface_clear(struct surface *surface)
{
    surface->facets.count = surface->next.count = 0;
    memset(surface->first, 0, sizeof surface->first);
}

void surface_free(struct surface *surface)
{
    free(surface->facets.at);
    free(surface->next.at);
}

static int bucket_of(float metres)
{
    return floor_to_int(metres * (1 / BUCKET_M));
}

static unsigned wrapped(int bucket)
{
    return (unsigned)bucket % SURFACE_BUCKETS;
}

/* A firm facet is preferred. Otherwise stray ones before and behind a wall would each catch the
 * noise on their side, and blunt the match. */
static uint32_t nearest_link(const struct surface *surface, const struct facet *facet,
                             float along_m, float across_m)
{
    float reach_m = along_m > across_m ? along_m : across_m, least = INFINITY;
    int x0 = bucket_of(facet->x - reach_m), x1 = bucket_of(facet->x + reach_m);
    int y0 = bucket_of(facet->y - reach_m), y1 = bucket_of(facet->y + reach_m);
    struct box buckets = {x0, y0, x1 + 1, y1 + 1};
    uint32_t best = 0;
    FOR_EACH_CELL (c, buckets) {
        uint32_t link = surface->first[wrapped(c.y)][wrapped(c.x)];
        for (; link; link = surface->next.at[link - 1]) {
            const struct facet *other = &surface->facets.at[link - 1];
            float across = facet_gap(other, facet);
            float along =
                (facet->x - other->x) * other->normal_y - (facet->y - other->y) * other->normal_x;
            float cost = along * along + across * across + 2 * other->variance;
            bool better = (cost < least) & (fabsf(along) < along_m) & (fabsf(across) < across_m) &
                          (facets_agreement(facet, other) > MIN_AGREEMENT);
            best = better ? link : best;
            least = better ? cost : least;
        }
    }
    return best;
}

const struct facet *surface_nearest(const struct surface *surface, const struct facet *facet,
                                    float reach_m)
{
    uint32_t link = nearest_link(surface, facet, reach_m, reach_m);
    return link ? &surface->facets.at[link - 1] : NULL;
}

static void average_in(struct facet *mean, const struct facet *facet)
{
    float share = mean->variance / (mean->variance + facet->variance);
    mean->x += share * (facet->x - mean->x);
    mean->y += share * (facet->y - mean->y);
    mean->normal_x += share * (facet->normal_x - mean->normal_x);
    mean->normal_y += share * (facet->normal_y - mean->normal_y);
    mean->roughness += share * (facet->roughness - mean->roughness);
    mean->shadowed += share * (facet->shadowed - mean->shadowed);
    mean->variance = share * facet->variance;
    float length = sqrtf(mean->normal_x * mean->normal_x + mean->normal_y * mean->normal_y);
    mean->normal_x /= length;
    mean->normal_y /= length;
}

static void append(struct surface *surface, struct facet facet)
{
    uint32_t *first = &surface->first[wrapped(bucket_of(facet.y))][wrapped(bucket_of(facet.x))];
    LIST_ADD(&surface->facets, facet);
    LIST_ADD(&surface->next, *first);
    *first = (uint32_t)surface->facets.count;
}

void surface_add(struct surface *surface, const struct facets *facets, struct pose pose)
{
    struct motion motion = motion_of(pose);
    for (size_t i = 0; i < facets->count; i++) {
        struct facet facet = facet_moved(motion, facets->at[i]);
        uint32_t link = nearest_link(surface, &facet, FACET_HALF_LENGTH_M, FACET_MAX_DEPTH_M);
        if (link)
            average_in(&surface->facets.at[link - 1], &facet);
        else
            append(surface, facet);
    }
}

void surface_index(struct surface *surface, const struct facets *facets)
{
    surface_clear(surface);
    for (size_t i = 0; i < facets->count; i++)
        append(surface, facets->at[i]);
}

struct facets facets_copy(const struct facets *facets)
{
    return (struct facets){xmemdup(facets->at, facets->count, sizeof *facets->at), facets->count,
                           facets->count};
}
