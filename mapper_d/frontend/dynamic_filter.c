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
/* Next to a wall, the map cannot show that a surfel is in free space. So this much more is removed
 * at each end of a part that is. */
#define PART_MARGIN_M 0.2
/* A part that is further away is kept. It may belong to the only wall that can measure a slip,
 * which lies in free space as long as the pose is wrong. */
#define MAX_PART_RANGE_M 2.0

struct filter {
    const struct surfels *surfels;
    const struct occupancy *occupancy;
    struct rigid_transform robot;
    bool *moves; /* for each surfel, whether it may be on a moving object */
};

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

static bool is_narrow(const struct surfel *at, size_t first, size_t end)
{
    return distance_m(&at[first], &at[end - 1]) <= MAX_CLUSTER_WIDTH_M &&
           distance_m(&at[first], &at[(first + end) / 2]) <= MAX_CLUSTER_WIDTH_M;
}

static struct point in_map(const struct filter *filter, size_t i)
{
    struct surfel moved = surfel_transform(filter->robot, filter->surfels->at[i]);
    return (struct point){moved.x, moved.y};
}

static bool is_in_free_space(const struct filter *filter, size_t i)
{
    return occupancy_was_free(filter->occupancy, in_map(filter, i), POSE_TOLERANCE_M);
}

/* Whether the narrow cluster from `first` up to `end` may be a moving object. */
static bool is_dynamic(const struct filter *filter, size_t first, size_t end)
{
    size_t in_free_space = 0, known_static = 0;
    for (size_t i = first; i < end; i++) {
        in_free_space += is_in_free_space(filter, i);
        known_static += occupancy_is_static(filter->occupancy, in_map(filter, i), POSE_TOLERANCE_M);
    }
    bool mostly_in_free_space = 2 * in_free_space > end - first;
    bool mostly_unconfirmed = 2 * known_static < end - first;
    return mostly_in_free_space ||
           (mostly_unconfirmed && looks_like_person(filter->surfels, first, end));
}

/* Marks the surfels from `first` up to `end`, and those within `margin_m` of the two ends. */
static void mark(struct filter *filter, size_t first, size_t end, double margin_m)
{
    const struct surfel *at = filter->surfels->at, *left = &at[first], *right = &at[end - 1];
    while (first > 0 && distance_m(&at[first - 1], left) < margin_m)
        first--;
    while (end < filter->surfels->count && distance_m(&at[end], right) < margin_m)
        end++;
    for (size_t i = first; i < end; i++)
        filter->moves[i] = true;
}

/* Someone who walks close to a wall forms one cluster with it. So each narrow part of a cluster
 * that stands in free space is marked too. */
static void mark_parts(struct filter *filter, size_t first, size_t end)
{
    const struct surfel *at = filter->surfels->at;
    for (size_t i = first; i <= end; i++) {
        if (i < end && is_in_free_space(filter, i))
            continue;
        if (i > first && range_m(&at[first]) < MAX_PART_RANGE_M && is_narrow(at, first, i))
            mark(filter, first, i, PART_MARGIN_M);
        first = i + 1;
    }
}

void dynamic_filter_apply(struct surfels *surfels, const struct occupancy *occupancy,
                          struct pose robot)
{
    struct filter filter = {surfels, occupancy, rigid_transform_of(robot),
                            xcalloc(surfels->count, sizeof(bool))};
    struct surfel *at = surfels->at;
    for (size_t first = 0, end = 0; first < surfels->count; first = end) {
        end = first + 1;
        while (end < surfels->count && distance_m(&at[end - 1], &at[end]) < CLUSTER_GAP_M)
            end++;
        if (is_narrow(at, first, end) && is_dynamic(&filter, first, end))
            mark(&filter, first, end, 0);
        else
            mark_parts(&filter, first, end);
    }
    size_t kept = 0;
    for (size_t i = 0; i < surfels->count; i++)
        if (!filter.moves[i])
            at[kept++] = at[i];
    surfels->count = kept;
    free(filter.moves);
}
