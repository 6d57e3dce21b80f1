#include "planner_d/frontier/segments.h"

#include "common/map/visibility.h"
#include "planner_d/frontier/small_frontiers.h"
#include "planner_d/frontier/unknown_estimate.h"

/* A segment's target lies up to this far behind the frontier. */
#define TARGET_DEPTH_M 0.5

/* A segment's radius grows with its distance from the robot. Distant segments can be coarse,
 * because they only affect the visiting order. */
#define BASE_RADIUS_M 1.2
#define RADIUS_PER_M 0.15
/* A wider opening usually has more unknown space behind it. */
#define DEPTH_PER_WIDTH 3.0
/* An enclosed unknown area smaller than the robot's footprint is not worth a visit. The optimiser
 * may still bend a path to observe it. */
#define MIN_ENCLOSED_AREA_M2 0.06
/* The depth of an enclosed unknown area, as a fraction of the square root of its area. */
#define ENCLOSED_DEPTH_RATIO 0.3
/* A segment is small if it is a short opening, or if the bounded space behind it is shallow. It is
 * large if it is a wide opening. */
#define SMALL_OPENING_M 0.7
#define SMALL_DEPTH_M 0.6
#define LARGE_OPENING_M 1.0
/* Two segments whose path costs differ by more sensor ranges than this are not neighbours. */
#define MAX_COST_DIFFERENCE_RANGES 1.5

static struct point cell_position(const struct context *context, const struct frontier_cell *cell)
{
    return cell_centre(cell->cell, context->costmap.map.resolution_m);
}

/* Moves the cells near cells[first] to the front of the range, and returns the index just past
 * them. */
static size_t gather_nearby(const struct context *context, struct frontier_cell *cells,
                            size_t first, size_t end)
{
    struct point seed = cell_position(context, &cells[first]);
    double radius_m = BASE_RADIUS_M + RADIUS_PER_M * cells[first].path_cost_m;
    size_t gathered_end = first;
    for (size_t i = first; i < end; i++) {
        struct frontier_cell cell = cells[i];
        if (distance(cell_position(context, &cell), seed) <= radius_m) {
            cells[i] = cells[gathered_end];
            cells[gathered_end++] = cell;
        }
    }
    return gathered_end;
}

static struct frontier_segment make_segment(const struct context *context,
                                            const struct frontier_cell *cells, size_t first,
                                            size_t end)
{
    struct frontier_segment segment = {first, end, cells[first]};
    struct point centroid = {0, 0};
    for (size_t i = first; i < end; i++)
        centroid =
            point_lerp(centroid, cell_position(context, &cells[i]), 1.0 / (double)(i - first + 1));
    for (size_t i = first; i < end; i++)
        if (distance(cell_position(context, &cells[i]), centroid) <
            distance(cell_position(context, &segment.middle), centroid))
            segment.middle = cells[i];
    segment.position = cell_position(context, &segment.middle);
    segment.target = visibility_target(&context->costmap, segment.middle.cell, TARGET_DEPTH_M);
    return segment;
}

static void nearest_to_front(struct frontier_cell *cells, size_t first, size_t end)
{
    for (size_t i = first; i < end; i++) {
        struct frontier_cell cell = cells[i];
        if (cell.path_cost_m < cells[first].path_cost_m) {
            cells[i] = cells[first];
            cells[first] = cell;
        }
    }
}

/* Splits the cluster in cells[first] to cells[end - 1] into segments, and appends them. */
static void split_cluster(const struct context *context, struct frontier_cell *cells, size_t first,
                          size_t end, struct frontier_segments *segments)
{
    double width_m = (double)(end - first) * context->costmap.map.resolution_m;
    double area_m2 = unknown_estimate_enclosed_m2(&context->costmap, cells[first].cell);
    if (area_m2 < MIN_ENCLOSED_AREA_M2)
        return;
    double max_depth_m =
        min_d(ENCLOSED_DEPTH_RATIO * sqrt(area_m2),
              unknown_estimate_corner_m(&context->costmap.map, cells + first, end - first));
    /* The first segment is kept even if it is tiny, because one cell may be a whole narrow doorway.
     * A tiny remainder of a longer frontier is dropped. */
    for (size_t start = first;
         first == start || !frontier_is_below_min_size(context, end - first);) {
        nearest_to_front(cells, first, end);
        size_t gathered_end = gather_nearby(context, cells, first, end);
        struct frontier_segment segment = make_segment(context, cells, first, gathered_end);
        segment.cluster_length_m = width_m;
        segment.unknown_depth_m = min_d(DEPTH_PER_WIDTH * width_m, max_depth_m);
        segment.unbounded = isinf(max_depth_m);
        LIST_ADD(segments, segment);
        first = gathered_end;
    }
}

static bool is_small(const struct frontier_segment *segment)
{
    return segment->unbounded ? segment->cluster_length_m < SMALL_OPENING_M
                              : segment->unknown_depth_m < SMALL_DEPTH_M;
}

/* Whether the robot will probably observe `small` when it visits `large`. Comparing their path
 * costs excludes most pairs that have a wall between them. */
static bool is_seen_with(const struct frontier_segment *small, const struct frontier_segment *large,
                         double range_m)
{
    return is_small(small) && large->unbounded && large->cluster_length_m >= LARGE_OPENING_M &&
           distance(small->position, large->target) < range_m &&
           fabs(small->middle.path_cost_m - large->middle.path_cost_m) <
               MAX_COST_DIFFERENCE_RANGES * range_m;
}

/* Postpones small segments near a large one: the robot usually sees them when it enters the large
 * opening. */
static void postpone_small_segments(struct frontier_segments *segments, double range_m)
{
    struct frontier_segments kept = {0};
    for (size_t i = 0; i < segments->count; i++) {
        size_t other = 0;
        while (other < segments->count &&
               !is_seen_with(&segments->at[i], &segments->at[other], range_m))
            other++;
        if (other == segments->count)
            LIST_ADD(&kept, segments->at[i]);
    }
    free(segments->at);
    *segments = kept;
}

static int compare_path_costs(const void *left, const void *right)
{
    const struct frontier_segment *a = left, *b = right;
    if (a->middle.path_cost_m != b->middle.path_cost_m)
        return a->middle.path_cost_m < b->middle.path_cost_m ? -1 : 1;
    return (a->first > b->first) - (a->first < b->first);
}

void segments_find(struct context *context, struct frontier *frontier, size_t max_count,
                   struct frontier_segments *segments)
{
    struct indices ends = {0};
    frontier_cluster(frontier, &ends);
    segments->count = 0;
    for (size_t i = 0, first = 0; i < ends.count; first = ends.at[i++])
        split_cluster(context, frontier->at, first, ends.at[i], segments);
    free(ends.at);
    small_frontiers_filter(context, segments);
    postpone_small_segments(segments, visibility_range(context->settings));
    if (segments->count)
        qsort(segments->at, segments->count, sizeof *segments->at, compare_path_costs);
    segments->count = segments->count < max_count ? segments->count : max_count;
}
