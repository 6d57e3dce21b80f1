#include "planner_d/frontier/segments.h"

#include "common/map/visibility.h"
#include "planner_d/frontier/small_frontiers.h"

/* A segment's radius grows with its distance from the robot. Distant segments can be coarse,
 * because they only affect the visiting order. */
#define BASE_RADIUS_M 1.2
#define RADIUS_PER_M 0.15
/* An enclosed region below this size is visited only if it is worth the detour. The limit is under
 * the size that unreached.c reports as missing floor. */
#define MAX_OPTIONAL_AREA_M2 0.45
#define MAX_OPTIONAL_FRACTION 0.003 /* of the map, so that a small flat is covered as well */
#define DETOUR_M_PER_M2 10.0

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

/* In a closed region, the target is the segment's deepest cell. A view of that is likely to show
 * the rest as well. */
static void apply_prediction(const struct context *context, const struct frontier_cell *cells,
                             struct frontier_segment *segment)
{
    const struct floor_prediction *prediction = &context->prediction;
    struct predicted_region region = prediction->regions[segment->middle.seed];
    double max_optional_m2 =
        min_d(MAX_OPTIONAL_AREA_M2, MAX_OPTIONAL_FRACTION * map_known_m2(&context->costmap.map));
    bool is_optional = region.bounds == REGION_ENCLOSED && region.area_m2 < max_optional_m2;
    segment->prize_m = is_optional ? DETOUR_M_PER_M2 * region.area_m2 : INFINITY;
    segment->unbounded = region.bounds == REGION_OPEN;
    if (segment->unbounded) {
        segment->target =
            visibility_target(&context->costmap, segment->middle.cell, OPEN_TARGET_DEPTH_M);
        return;
    }
    const struct predicted_cell *deepest = &prediction->cells.at[segment->middle.seed];
    for (size_t i = segment->first; i < segment->end; i++)
        deepest = floor_prediction_deeper(prediction, deepest, cells[i].seed);
    segment->target = cell_centre(deepest->cell, context->costmap.map.resolution_m);
    segment->target_depth_m = deepest->depth_m;
}

/* Splits the cluster in cells[first] to cells[end - 1] into segments, and appends them. */
static void split_cluster(const struct context *context, struct frontier_cell *cells, size_t first,
                          size_t end, struct frontier_segments *segments)
{
    double width_m = (double)(end - first) * context->costmap.map.resolution_m;
    if (floor_prediction_is_speck(context->prediction.regions[cells[first].seed]))
        return;
    /* The first segment is kept even if it is tiny, because one cell may be a whole narrow doorway.
     * A tiny remainder of a longer frontier is dropped. */
    for (size_t start = first;
         first == start || !frontier_is_below_min_size(context, end - first);) {
        nearest_to_front(cells, first, end);
        size_t gathered_end = gather_nearby(context, cells, first, end);
        struct frontier_segment segment = make_segment(context, cells, first, gathered_end);
        segment.cluster_length_m = width_m;
        apply_prediction(context, cells, &segment);
        LIST_ADD(segments, segment);
        first = gathered_end;
    }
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
    frontier_predict(context, frontier);
    frontier_cluster(frontier, &ends);
    segments->count = 0;
    for (size_t i = 0, first = 0; i < ends.count; first = ends.at[i++])
        split_cluster(context, frontier->at, first, ends.at[i], segments);
    free(ends.at);
    small_frontiers_filter(context, segments);
    if (segments->count)
        qsort(segments->at, segments->count, sizeof *segments->at, compare_path_costs);
    segments->count = segments->count < max_count ? segments->count : max_count;
}
