#include "mapper_d/frontend/dynamic_filter.h"

#define SAME_THING_M 0.25
/* Anything larger on the floor is more likely a wall, and the sign of a loop to be closed. */
#define WIDEST_M 0.9
/* The pose is only roughly known, so a post is looked for this far round. */
#define LEEWAY_M 0.1
/* Further off, hits are too scattered to show that something stays. */
#define FARTHEST_M 4.0

static double apart_m(const struct facet *a, const struct facet *b)
{
    return distance((struct point){a->x, a->y}, (struct point){b->x, b->y});
}

static double range_m(const struct facet *facet)
{
    return apart_m(facet, &(struct facet){0});
}

static bool hides(const struct facet *edge, const struct facet *next)
{
    return range_m(next) > range_m(edge) ||
           apart_m(edge, next) > range_m(edge) - range_m(next) + SAME_THING_M;
}

/* Of a person's size, and with nothing in front of either side. */
static bool looks_like_someone(const struct facets *facets, size_t first, size_t end)
{
    const struct facet *at = facets->at;
    return end - first >= 3 && range_m(&at[first]) < FARTHEST_M &&
           (first == 0 || hides(&at[first], &at[first - 1])) &&
           (end == facets->count || hides(&at[end - 1], &at[end]));
}

static bool is_passing(const struct facets *facets, size_t first, size_t end,
                       const struct occupancy *occupancy, struct motion robot)
{
    const struct facet *at = facets->at;
    if (apart_m(&at[first], &at[end - 1]) > WIDEST_M ||
        apart_m(&at[first], &at[(first + end) / 2]) > WIDEST_M)
        return false;
    size_t on_floor = 0, lasting = 0;
    for (size_t i = first; i < end; i++) {
        struct facet moved = facet_moved(robot, at[i]);
        on_floor += occupancy_was_floor(occupancy, (struct point){moved.x, moved.y}, LEEWAY_M);
        lasting += occupancy_is_lasting(occupancy, (struct point){moved.x, moved.y}, LEEWAY_M);
    }
    return 2 * on_floor > end - first ||
           (2 * lasting < end - first && looks_like_someone(facets, first, end));
}

void passers_by_remove(struct facets *facets, const struct occupancy *occupancy, struct pose robot)
{
    struct motion motion = motion_of(robot);
    const struct facet *at = facets->at;
    struct facets kept = {0};
    for (size_t first = 0, end = 0; first < facets->count; first = end) {
        for (end = first + 1;
             end < facets->count && apart_m(&at[end - 1], &at[end]) < SAME_THING_M;)
            end++;
        if (!is_passing(facets, first, end, occupancy, motion))
            for (size_t i = first; i < end; i++)
                LIST_ADD(&kept, at[i]);
    }
    free(facets->at);
    *facets = kept;
}
