#include "mapper_d/frontend/surfel_map.h"

#include "common/geometry/grid.h"

#include <string.h>

/* The edge of one bucket of the spatial hash. */
#define BUCKET_M 0.3F
/* Two surfels are merged if they are this close, along the wall and across it. */
#define MERGE_ALONG_M 0.07F
#define MERGE_ACROSS_M 0.1F
/* The cosine of the widest angle between two normals of one wall. */
#define MIN_NORMAL_COSINE 0.8F

void surfel_map_clear(struct surfel_map *map)
{
    map->surfels.count = map->next.count = 0;
    memset(map->first, 0, sizeof map->first);
}

void surfel_map_copy(struct surfel_map *copy, const struct surfel_map *map)
{
    *copy = *map;
    copy->surfels = surfels_copy(&map->surfels);
    copy->next.at = xmemdup(map->next.at, map->next.count, sizeof *map->next.at);
    copy->next.capacity = map->next.count;
}

void surfel_map_free(struct surfel_map *map)
{
    free(map->surfels.at);
    free(map->next.at);
}

static int bucket_of(float metres)
{
    return floor_to_int(metres * (1 / BUCKET_M));
}

static unsigned wrapped(int bucket)
{
    return (unsigned)bucket % SURFEL_MAP_BUCKETS;
}

/* Returns the link of the best correspondence, or 0. The cost prefers surfels with a low variance.
 * Otherwise stray surfels in front of a wall and behind it would each attract the noise on their
 * side, and make the match less precise. */
static uint32_t nearest_link(const struct surfel_map *map, const struct surfel *surfel,
                             float along_m, float across_m)
{
    float radius_m = along_m > across_m ? along_m : across_m, best_cost = INFINITY;
    int x0 = bucket_of(surfel->x - radius_m), x1 = bucket_of(surfel->x + radius_m);
    int y0 = bucket_of(surfel->y - radius_m), y1 = bucket_of(surfel->y + radius_m);
    struct box buckets = {x0, y0, x1 + 1, y1 + 1};
    uint32_t best = 0;
    FOR_EACH_CELL (c, buckets) {
        uint32_t link = map->first[wrapped(c.y)][wrapped(c.x)];
        for (; link; link = map->next.at[link - 1]) {
            const struct surfel *other = &map->surfels.at[link - 1];
            float across = surfel_point_to_line_m(other, surfel);
            float along =
                (surfel->x - other->x) * other->normal_y - (surfel->y - other->y) * other->normal_x;
            float cost = along * along + across * across + 2 * other->variance;
            /* This is the innermost loop of ICP; & instead of && avoids branches. */
            bool better = (cost < best_cost) & (fabsf(along) < along_m) &
                          (fabsf(across) < across_m) &
                          (surfel_normal_cosine(surfel, other) > MIN_NORMAL_COSINE);
            best = better ? link : best;
            best_cost = better ? cost : best_cost;
        }
    }
    return best;
}

const struct surfel *surfel_map_nearest(const struct surfel_map *map, const struct surfel *surfel,
                                        float radius_m)
{
    uint32_t link = nearest_link(map, surfel, radius_m, radius_m);
    return link ? &map->surfels.at[link - 1] : NULL;
}

/* Updates `mean` to the inverse-variance weighted mean of the two surfels. */
static void merge(struct surfel *mean, const struct surfel *surfel)
{
    float gain = mean->variance / (mean->variance + surfel->variance);
    mean->x += gain * (surfel->x - mean->x);
    mean->y += gain * (surfel->y - mean->y);
    mean->normal_x += gain * (surfel->normal_x - mean->normal_x);
    mean->normal_y += gain * (surfel->normal_y - mean->normal_y);
    mean->roughness += gain * (surfel->roughness - mean->roughness);
    mean->occluded_fraction += gain * (surfel->occluded_fraction - mean->occluded_fraction);
    mean->variance = gain * surfel->variance;
    float length = sqrtf(mean->normal_x * mean->normal_x + mean->normal_y * mean->normal_y);
    mean->normal_x /= length;
    mean->normal_y /= length;
}

static void append(struct surfel_map *map, struct surfel surfel)
{
    uint32_t *first = &map->first[wrapped(bucket_of(surfel.y))][wrapped(bucket_of(surfel.x))];
    LIST_ADD(&map->surfels, surfel);
    LIST_ADD(&map->next, *first);
    *first = (uint32_t)map->surfels.count;
}

void surfel_map_add(struct surfel_map *map, const struct surfels *surfels, struct pose pose)
{
    struct rigid_transform transform = rigid_transform_of(pose);
    for (size_t i = 0; i < surfels->count; i++) {
        struct surfel surfel = surfel_transform(transform, surfels->at[i]);
        uint32_t link = nearest_link(map, &surfel, MERGE_ALONG_M, MERGE_ACROSS_M);
        if (link)
            merge(&map->surfels.at[link - 1], &surfel);
        else
            append(map, surfel);
    }
}

void surfel_map_assign(struct surfel_map *map, const struct surfels *surfels)
{
    surfel_map_clear(map);
    for (size_t i = 0; i < surfels->count; i++)
        append(map, surfels->at[i]);
}

struct surfels surfels_copy(const struct surfels *surfels)
{
    return (struct surfels){xmemdup(surfels->at, surfels->count, sizeof *surfels->at),
                            surfels->count, surfels->count};
}
