#include "planner_d/frontier/segments.h"

#include "common/map/visibility.h"
#include "planner_d/frontier/small_frontiers.h"
#include "planner_d/frontier/unknown_estimate.h"

#define TARGET_DEPTH_M 0.5

/* Far patches are larger: there only the order matters. */
#define NEAR_RADIUS_M 1.2
#define RADIUS_PER_M 0.15
/* A wider opening tends to hide more. */
#define DEPTH_PER_WIDTH 3.0
/* Less than the robot stands on is not worth a trip; the optimiser may still take it in passing. */
#define MIN_POCKET_M2 0.06
#define POCKET_DEPTH 0.3
/* A small patch is a short opening or a shallow pocket; a large one is a wide opening. */
#define SHORT_M 0.7
#define SHALLOW_M 0.6
#define WIDE_M 1.0

static struct point place_of(const struct situation *situation, const struct frontier_cell *cell)
{
    return cell_centre(cell->cell, situation->costmap.map.resolution_m);
}

/* Moves the cells near the first one to the front, and returns where they end. */
static size_t gather(const struct situation *situation, struct frontier_cell *cells, size_t first,
                     size_t end)
{
    struct point seed = place_of(situation, &cells[first]);
    double radius_m = NEAR_RADIUS_M + RADIUS_PER_M * cells[first].way_m;
    size_t taken = first;
    for (size_t i = first; i < end; i++) {
        struct frontier_cell cell = cells[i];
        if (distance(place_of(situation, &cell), seed) <= radius_m) {
            cells[i] = cells[taken];
            cells[taken++] = cell;
        }
    }
    return taken;
}

static struct patch describe(const struct situation *situation, const struct frontier_cell *cells,
                             size_t first, size_t end)
{
    struct patch patch = {first, end, cells[first]};
    struct point centroid = {0, 0};
    for (size_t i = first; i < end; i++)
        centroid =
            point_lerp(centroid, place_of(situation, &cells[i]), 1.0 / (double)(i - first + 1));
    for (size_t i = first; i < end; i++)
        if (distance(place_of(situation, &cells[i]), centroid) <
            distance(place_of(situation, &patch.middle), centroid))
            patch.middle = cells[i];
    patch.place = place_of(situation, &patch.middle);
    patch.target = visibility_target(&situation->costmap, patch.middle.cell, TARGET_DEPTH_M);
    return patch;
}

static void nearest_to_front(struct frontier_cell *cells, size_t first, size_t end)
{
    for (size_t i = first; i < end; i++) {
        struct frontier_cell cell = cells[i];
        if (cell.way_m < cells[first].way_m) {
            cells[i] = cells[first];
            cells[first] = cell;
        }
    }
}

static void split(const struct situation *situation, struct frontier_cell *cells, size_t first,
                  size_t end, struct patches *patches)
{
    double width_m = (double)(end - first) * situation->costmap.map.resolution_m;
    double area_m2 = hidden_pocket_m2(&situation->costmap, cells[first].cell);
    if (area_m2 < MIN_POCKET_M2)
        return;
    double bound_m = min_d(POCKET_DEPTH * sqrt(area_m2),
                           hidden_corner_m(&situation->costmap.map, cells + first, end - first));
    /* One cell may be a whole narrow doorway; a speck left over from a longer frontier is not. */
    for (size_t start = first; first == start || !frontier_is_speck(situation, end - first);) {
        nearest_to_front(cells, first, end);
        size_t taken = gather(situation, cells, first, end);
        struct patch patch = describe(situation, cells, first, taken);
        patch.frontier_m = width_m;
        patch.hidden_m = min_d(DEPTH_PER_WIDTH * width_m, bound_m);
        patch.open = isinf(bound_m);
        LIST_ADD(patches, patch);
        first = taken;
    }
}

static bool is_small(const struct patch *patch)
{
    return patch->open ? patch->frontier_m < SHORT_M : patch->hidden_m < SHALLOW_M;
}

/* The difference of the ways rules out most patches that lie behind a wall from each other. */
static bool comes_with(const struct patch *small, const struct patch *large, double range_m)
{
    return is_small(small) && large->open && large->frontier_m >= WIDE_M &&
           distance(small->place, large->target) < range_m &&
           fabs(small->middle.way_m - large->middle.way_m) < 1.5 * range_m;
}

/* A shadow by a wide opening will most likely be seen from the floor that lies in the opening. */
static void put_off_small_ones(struct patches *patches, double range_m)
{
    struct patches kept = {0};
    for (size_t i = 0; i < patches->count; i++) {
        size_t other = 0;
        while (other < patches->count && !comes_with(&patches->at[i], &patches->at[other], range_m))
            other++;
        if (other == patches->count)
            LIST_ADD(&kept, patches->at[i]);
    }
    free(patches->at);
    *patches = kept;
}

static int by_way(const void *left, const void *right)
{
    const struct patch *a = left, *b = right;
    if (a->middle.way_m != b->middle.way_m)
        return a->middle.way_m < b->middle.way_m ? -1 : 1;
    return (a->first > b->first) - (a->first < b->first);
}

void patches_find(struct situation *situation, struct frontier *frontier, size_t most,
                  struct patches *patches)
{
    struct indices ends = {0};
    frontier_cluster(frontier, &ends);
    patches->count = 0;
    for (size_t i = 0, first = 0; i < ends.count; first = ends.at[i++])
        split(situation, frontier->at, first, ends.at[i], patches);
    free(ends.at);
    chinks_sift(situation, patches);
    put_off_small_ones(patches, visibility_range(situation->settings));
    if (patches->count)
        qsort(patches->at, patches->count, sizeof *patches->at, by_way);
    patches->count = patches->count < most ? patches->count : most;
}
