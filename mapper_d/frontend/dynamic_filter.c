#include "mapper_d/frontend/dynamic_filter.h"

/* Neighbouring surfels that are closer together than this belong to one cluster. */
#define CLUSTER_GAP_M 0.25
/* A wider cluster in free space is more likely a wall, seen again before a loop is closed. */
#define MAX_CLUSTER_WIDTH_M 0.9
/* The pose is only approximate, so the map is checked within this radius of each surfel. */
#define POSE_TOLERANCE_M 0.1
/* Further away, the hits are too scattered for the map to show that an object is static. */
#define MAX_PERSON_RANGE_M 4.0
enum { MIN_PERSON_SURFELS = 3 };

static double distance_m(const struct surfel *a, const struct surfel *b)
{
    return distance((struct point){a->x, a->y}, (struct point){b->x, b->y});
}

static double range_m(const struct surfel *surfel)
{
    return distance_m(surfel, &(struct surfel){0});
}

/* Whether the edge of a cluster is a real edge: the next surfel lies behind it, or well to its
 * side. */
static bool is_unoccluded_by(const struct surfel *edge, const struct surfel *neighbour)
{
    return range_m(neighbour) > range_m(edge) ||
           distance_m(edge, neighbour) > range_m(edge) - range_m(neighbour) + CLUSTER_GAP_M;
}

/* Whether the cluster from `first` up to `end` is near, and has both of its edges in view. */
static bool looks_like_person(const struct surfels *surfels, size_t first, size_t end)
{
    const struct surfel *at = surfels->at;
    return end - first >= MIN_PERSON_SURFELS && range_m(&at[first]) < MAX_PERSON_RANGE_M &&
           (first == 0 || is_unoccluded_by(&at[first], &at[first - 1])) &&
           (end == surfels->count || is_unoccluded_by(&at[end - 1], &at[end]));
}

/* Whether the cluster from `first` up to `end` may be a moving object. */
static bool is_dynamic(const struct surfels *surfels, size_t first, size_t end,
                       const struct occupancy *occupancy, struct rigid_transform robot)
{
    const struct surfel *at = surfels->at;
    if (distance_m(&at[first], &at[end - 1]) > MAX_CLUSTER_WIDTH_M ||
        distance_m(&at[first], &at[(first + end) / 2]) > MAX_CLUSTER_WIDTH_M)
        return false;
    size_t in_free_space = 0, known_static = 0;
    for (size_t i = first; i < end; i++) {
        struct surfel moved = surfel_transform(robot, at[i]);
        in_free_space +=
            occupancy_was_free(occupancy, (struct point){moved.x, moved.y}, POSE_TOLERANCE_M);
        known_static +=
            occupancy_is_static(occupancy, (struct point){moved.x, moved.y}, POSE_TOLERANCE_M);
    }
    bool mostly_in_free_space = 2 * in_free_space > end - first;
    bool mostly_unconfirmed = 2 * known_static < end - first;
    return mostly_in_free_space || (mostly_unconfirmed && looks_like_person(surfels, first, end));
}

void dynamic_filter_apply(struct surfels *surfels, const struct occupancy *occupancy,
                          struct pose robot)
{
    struct rigid_transform transform = rigid_transform_of(robot);
    const struct surfel *at = surfels->at;
    struct surfels kept = {0};
    for (size_t first = 0, end = 0; first < surfels->count; first = end) {
        end = first + 1;
        while (end < surfels->count && distance_m(&at[end - 1], &at[end]) < CLUSTER_GAP_M)
            end++;
        if (!is_dynamic(surfels, first, end, occupancy, transform))
            for (size_t i = first; i < end; i++)
                LIST_ADD(&kept, at[i]);
    }
    free(surfels->at);
    *surfels = kept;
}
