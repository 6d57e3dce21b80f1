#include "mapper_d/map_fit.h"

#include "mapper_d/frontend/normals.h"

/* A surface may be this far from the centre of an occupied cell, or 1.5 cells if that is more. */
#define TOLERANCE_M 0.075
/* A wall that stands further in front of a surface is not its double. The beam has passed through
 * glass, a railing or a door that was open. */
#define MAX_DOUBLING_M 0.5
/* A double runs along the surface for this far. A door that has shut across a corridor does not. */
#define MIN_PARALLEL_M 0.25
/* Misfits count only in a stretch that is wider than a person, and has no larger gaps than this. */
#define MIN_STRETCH_M 0.6
#define MAX_GAP_M 0.25
/* Longer beams are too far apart, and too sensitive to the heading. */
#define MAX_RANGE_M 8.0
/* This bounds the time that the check takes, and the size of its result. */
enum { MAX_CHECKED_KEYFRAMES = 500 };

enum cell_mark { UNSEEN, SEEN, MISFIT };

struct measurement {
    const struct map *map;
    struct map_fit fit;
    uint8_t *marks;        /* an enum cell_mark for each cell of the map */
    struct points stretch; /* misfits that follow each other in the current scan */
    double longest_m;      /* of that scan's stretches so far */
};

static double tolerance_m(const struct map *map)
{
    return max_d(TOLERANCE_M, 1.5 * map->resolution_m);
}

bool map_fit_is_on_wall(const struct map *map, struct point p)
{
    double cell_m = map->resolution_m;
    struct box around = box_around(cell_at(p, cell_m), (int)ceil(tolerance_m(map) / cell_m));
    FOR_EACH_CELL (c, around)
        if (map_log_odds(map, c) > 0 && distance(cell_centre(c, cell_m), p) <= tolerance_m(map))
            return true;
    return false;
}

static bool runs_along(const struct map *map, struct point on_wall, const struct surfel *surfel)
{
    double dx = -surfel->normal_y * MIN_PARALLEL_M, dy = surfel->normal_x * MIN_PARALLEL_M;
    return map_fit_is_on_wall(map, (struct point){on_wall.x + dx, on_wall.y + dy}) ||
           map_fit_is_on_wall(map, (struct point){on_wall.x - dx, on_wall.y - dy});
}

/* Whether the beam from `lidar` meets a parallel wall shortly before it reaches the surfel. Depths
 * are taken along the normal, so that a beam which grazes its own wall does not count. */
static bool is_behind_wall(const struct map *map, struct point lidar, const struct surfel *surfel)
{
    struct point p = {surfel->x, surfel->y};
    double lidar_depth_m = (lidar.x - p.x) * surfel->normal_x + (lidar.y - p.y) * surfel->normal_y;
    double limit_m = min_d(MAX_DOUBLING_M, lidar_depth_m), nearest_m = tolerance_m(map);
    for (int i = 0; nearest_m + i * map->resolution_m / 2 < limit_m; i++) {
        double depth_m = nearest_m + i * map->resolution_m / 2;
        struct point on_beam = point_lerp(p, lidar, depth_m / lidar_depth_m);
        struct cell c = cell_at(on_beam, map->resolution_m);
        struct point centre = cell_centre(c, map->resolution_m);
        if (map_log_odds(map, c) > 0 &&
            (centre.x - p.x) * surfel->normal_x + (centre.y - p.y) * surfel->normal_y > nearest_m &&
            runs_along(map, centre, surfel))
            return true;
    }
    return false;
}

/* Counts the cell at `p` once for each mark. */
static void mark_cell(struct measurement *measurement, struct point p, enum cell_mark mark)
{
    const struct map *map = measurement->map;
    struct cell c = cell_at(p, map->resolution_m);
    if (!box_contains(map->box, c) || measurement->marks[box_index(map->box, c)] >= mark)
        return;
    measurement->marks[box_index(map->box, c)] = (uint8_t)mark;
    struct map_fit *fit = &measurement->fit;
    if (mark == MISFIT)
        fit->misfit_m += map->resolution_m;
    if (map_log_odds(map, c) > 0)
        *(mark == SEEN ? &fit->wall_m : &fit->doubled_m) += map->resolution_m;
}

static void end_stretch(struct measurement *measurement, struct scan_fit *fit)
{
    const struct point *points = measurement->stretch.at;
    size_t count = measurement->stretch.count;
    measurement->stretch.count = 0;
    double length_m = count ? distance(points[0], points[count - 1]) : 0;
    if (count == 0 || length_m < MIN_STRETCH_M)
        return;
    fit->misfits += count;
    for (size_t i = 0; i < count; i++) {
        mark_cell(measurement, points[i], MISFIT);
        fit->doubles += map_fit_is_on_wall(measurement->map, points[i]);
    }
    if (length_m > measurement->longest_m) {
        measurement->longest_m = length_m;
        fit->place = points[count / 2];
    }
}

/* The scan and its surfels are in the map frame. */
static struct scan_fit fit_scan(struct measurement *measurement, const struct deskewed_scan *scan,
                                const struct surfels *surfels)
{
    const struct map *map = measurement->map;
    struct points *stretch = &measurement->stretch;
    struct scan_fit fit = {.place = scan->robot};
    struct point lidar = scan->beams.at[scan->beams.count / 2].origin;
    double max_range_m = min_d(MAX_RANGE_M, precise_range_m(scan, tolerance_m(map) / 2));
    measurement->longest_m = 0;
    for (size_t i = 0; i < surfels->count; i++) {
        struct point p = {surfels->at[i].x, surfels->at[i].y};
        if (distance(lidar, p) > max_range_m)
            continue;
        fit.judged++;
        mark_cell(measurement, p, SEEN);
        if (map_fit_is_on_wall(map, p) && !is_behind_wall(map, lidar, &surfels->at[i]))
            continue;
        if (stretch->count && distance(stretch->at[stretch->count - 1], p) > MAX_GAP_M)
            end_stretch(measurement, &fit);
        LIST_ADD(stretch, p);
    }
    end_stretch(measurement, &fit);
    return fit;
}

struct map_fit map_fit_measure(const struct map_builder *builder)
{
    const struct map *map = occupancy_map(builder->active.occupancy);
    struct measurement measurement = {map, .marks = xcalloc(box_cells(map->box) + 1, 1)};
    struct deskewed_scan local = {0}, scan = {0};
    struct surfels surfels = {0};
    /* The scans of earlier runs show furniture that may have moved since. */
    size_t first = 0;
    while (first < builder->keyframes.list.count &&
           builder->keyframes.list.at[first].scan_number < 0)
        first++;
    size_t stride = (builder->keyframes.list.count - first) / MAX_CHECKED_KEYFRAMES + 1;
    for (size_t i = first; i < builder->keyframes.list.count; i += stride) {
        const struct keyframe *keyframe = &builder->keyframes.list.at[i];
        keyframe_unpack(keyframe, &local);
        deskewed_scan_transform(&scan, &local, keyframe->drawn);
        mirrors_cut_beams(&builder->active.mirrors, map, &scan);
        normals_estimate(&surfels, &scan);
        struct scan_fit fit = fit_scan(&measurement, &scan, &surfels);
        fit.scan_number = keyframe->scan_number;
        if (fit.judged > 0)
            LIST_ADD(&measurement.fit.scans, fit);
    }
    free(measurement.marks);
    free(measurement.stretch.at);
    free(surfels.at);
    free(local.beams.at);
    free(scan.beams.at);
    return measurement.fit;
}

struct scan_fit scan_fit_sum(const struct scan_fit *scans, size_t count)
{
    struct scan_fit worst = {0};
    size_t judged = 0, misfits = 0, doubles = 0;
    for (size_t i = 0; i < count; i++) {
        judged += scans[i].judged;
        misfits += scans[i].misfits;
        doubles += scans[i].doubles;
        if (i == 0 || scans[i].misfits > worst.misfits)
            worst = scans[i];
    }
    return (struct scan_fit){worst.scan_number, judged, misfits, doubles, worst.place};
}
