#include "mapper_d/grid/scan_inserter.h"

#include "mapper_d/grid/drawn_returns.h"
#include "mapper_d/grid/sensor_model.h"

/* The angular width of a beam. */
#define APERTURE_RAD (PI / 180)
/* The side rays of a beam are a third of its width from its axis, so 2/3 of the way to its edge. */
#define SIDE_RAY_OFF_AXIS (2.0 / 3)
/* A return comes from the face of a wall, so the hit is placed this far behind it. */
#define HIT_DEPTH_CELLS 0.35
/* Neighbouring returns that are this close together belong to one wall. */
#define SAME_WALL_M 0.2
/* A scan covers the full circle if its first and last beams are this close. */
#define SEAM_RAD 0.1
/* A shorter run of beams with no return is treated as dropouts. If 2 % of the beams drop out, five
 * in a row occur once in two days. */
enum { MIN_NO_RETURN_BEAMS = 5 };
/* Beams with no return clear only this fraction of the range, because a wall just within the range
 * may also give no return. */
#define NO_RETURN_RANGE_FRACTION 0.97
/* Next to a return this close to the lidar's minimum range, no return means that the object is too
 * near, and not that the space is free. */
#define TOO_NEAR_M 0.05
/* The cells within this fraction of the robot's radius are certainly under the robot. */
#define FOOTPRINT_FRACTION 0.8
/* A beam that runs through obstacles for longer than this grazes a wall, which may not return. */
#define MAX_CROSSING_M 0.18

/* A beam whose return is not drawn frees the floor up to this many range sigmas before it. */
#define UNDRAWN_MARGIN_SIGMAS 3.0

static int8_t quantize(double log_odds)
{
    return (int8_t)lround(log_odds / LOG_ODDS_STEP);
}

void scan_inserter_init(struct scan_inserter *inserter, const struct settings *settings)
{
    *inserter = (struct scan_inserter){.hit = quantize(sensor_model_log_odds(1, 1, 0.01, 0)),
                                       .no_reading_m = settings->mapper.no_reading_m,
                                       .robot_radius_m = settings->robot.radius_m};
    for (int i = 0; i < SENSOR_MODEL_STEPS; i++) {
        inserter->centre[i] = quantize(sensor_model_log_odds(i, SENSOR_MODEL_STEPS + 1, 1, 0));
        inserter->side[i] =
            quantize(sensor_model_log_odds(i, SENSOR_MODEL_STEPS + 1, 1, SIDE_RAY_OFF_AXIS));
    }
}

void scan_inserter_free(struct scan_inserter *inserter)
{
    free(inserter->log_odds);
    free(inserter->evidence);
    free(inserter->touched.at);
    free(inserter->hit_cells.at);
    free(inserter->drawn.beams.at);
}

void scan_inserter_resize(struct scan_inserter *inserter, struct box box)
{
    free(inserter->log_odds);
    free(inserter->evidence);
    inserter->log_odds = xcalloc(box_cells(box), 1);
    inserter->evidence = xcalloc(box_cells(box), 1);
}

void scan_inserter_clear(struct scan_inserter *inserter, const struct map *map)
{
    /* These are copies, or the compiler would read them again after each store of a byte. */
    struct cells touched = inserter->touched;
    struct box box = map->box;
    int8_t *log_odds = inserter->log_odds;
    uint8_t *evidence = inserter->evidence;
    for (size_t i = 0; i < touched.count; i++) {
        size_t index = box_index(box, touched.at[i]);
        log_odds[index] = 0;
        evidence[index] = 0;
    }
    inserter->touched.count = 0;
}

/* How far a beam with no return clears free space. */
static double no_return_range_m(const struct scan_inserter *inserter,
                                const struct deskewed_scan *scan)
{
    return min_d(inserter->no_reading_m, scan->range_max_m) * NO_RETURN_RANGE_FRACTION;
}

struct box scan_inserter_extent(const struct scan_inserter *inserter,
                                const struct deskewed_scan *scan, double resolution_m)
{
    struct point low = scan->robot, high = scan->robot;
    double longest_m = no_return_range_m(inserter, scan);
    for (size_t i = 0; i < scan->beams.count; i++) {
        const struct deskewed_beam *beam = &scan->beams.at[i];
        double length = beam->range_m > 0 ? beam->range_m : no_return_range_m(inserter, scan);
        struct point end = point_towards(beam->origin, beam->angle_rad, length);
        low.x = min_d(low.x, min_d(end.x, beam->origin.x));
        low.y = min_d(low.y, min_d(end.y, beam->origin.y));
        high.x = max_d(high.x, max_d(end.x, beam->origin.x));
        high.y = max_d(high.y, max_d(end.y, beam->origin.y));
        longest_m = max_d(longest_m, length);
    }
    struct box box = box_union(box_around(cell_at(low, resolution_m), 0),
                               box_around(cell_at(high, resolution_m), 0));
    /* The margin covers the width of the beams and the robot's footprint, plus rounding. */
    double margin_m = longest_m * APERTURE_RAD + inserter->robot_radius_m;
    if (longest_m > NEAR_RANGE_M) /* a far return may be drawn a little further away */
        margin_m += UNDRAWN_MARGIN_SIGMAS * far_range_sigma_m(longest_m, scan->far_noise);
    return box_expanded(box, 2 + (int)(margin_m / resolution_m));
}

/* Records a change for one cell. A hit overrides any miss; among misses the strongest is kept. */
static inline void record_change(struct scan_inserter *inserter, struct cell c, size_t index,
                                 int8_t log_odds, unsigned evidence)
{
    int8_t *change = &inserter->log_odds[index];
    uint8_t *recorded = &inserter->evidence[index];
    int8_t before = *change;
    /* Whether a cell is new is hard to predict, so this avoids branches: the cell is always added,
     * and taken off again if it was there. */
    LIST_ADD(&inserter->touched, c);
    inserter->touched.count -= before != 0;
    unsigned earlier = *recorded & -(unsigned)(before != 0);
    if (!(evidence & EVIDENCE_DOUBTFUL))
        *recorded = (uint8_t)((earlier & ~(unsigned)EVIDENCE_DOUBTFUL) | evidence);
    else if (before == 0)
        *recorded = (uint8_t)evidence;
    bool replaces = (log_odds > 0) | ((before <= 0) & (log_odds < before));
    *change = (int8_t)(replaces ? log_odds : before);
}

static struct point direction_of(double angle_rad)
{
    return (struct point){cos(angle_rad), sin(angle_rad)};
}

/* The shortest range among beam `i` and the `span` beams on each side of it. */
static double nearest_around(const struct deskewed_scan *scan, size_t i, size_t span)
{
    double nearest_m = INFINITY;
    for (size_t j = i > span ? i - span : 0; j <= i + span && j < scan->beams.count; j++)
        if (scan->beams.at[j].range_m > 0)
            nearest_m = min_d(nearest_m, scan->beams.at[j].range_m);
    return nearest_m;
}

/* Traces a beam with a return, up to `to_m`. A neighbouring beam ended at `clear_m`. Beyond that,
 * this beam may only graze a cell that a wall partly fills, so occupied cells are left unchanged
 * there. Otherwise distant walls would be eroded. Returns the ray at its end. */
static struct ray trace_misses(struct scan_inserter *inserter, const struct map *map,
                               const struct deskewed_beam *beam, double to_m, double clear_m)
{
    struct ray ray = ray_from(beam->origin, direction_of(beam->angle_rad), map->resolution_m);
    double steps_per_m = SENSOR_MODEL_STEPS / beam->range_m;
    struct box box = map->box;
    for (; ray_exit_m(&ray) < to_m; ray_advance(&ray)) {
        size_t i = box_index(box, ray.cell);
        unsigned step = (unsigned)(ray.entered_m * steps_per_m) % SENSOR_MODEL_STEPS;
        if (ray_exit_m(&ray) < clear_m || map->log_odds[i] <= 0)
            record_change(inserter, ray.cell, i, inserter->centre[step], EVIDENCE_MEASURED);
    }
    return ray;
}

/* Traces a beam with a return to its end, and returns the cell of the hit. */
static struct cell trace_hit(struct scan_inserter *inserter, const struct map *map,
                             const struct deskewed_beam *beam, double clear_m)
{
    struct ray ray = trace_misses(inserter, map, beam, beam->range_m, clear_m);
    while (ray_exit_m(&ray) < beam->range_m + HIT_DEPTH_CELLS * map->resolution_m)
        ray_advance(&ray);
    record_change(inserter, ray.cell, box_index(map->box, ray.cell), inserter->hit,
                  EVIDENCE_MEASURED);
    return ray.cell;
}

/* Continues a beam with no return from the first obstacle that it meets, to at most `to_m`. The
 * obstacles on its way get a miss, because in an open hall no other beam could clear them. The
 * floor behind them gets nothing. */
static void trace_past_obstacle(struct scan_inserter *inserter, const struct map *map,
                                struct ray ray, double to_m)
{
    struct ray beyond = ray;
    while (ray_exit_m(&beyond) < to_m && map->log_odds[box_index(map->box, beyond.cell)] > 0)
        ray_advance(&beyond);
    bool grazes = beyond.entered_m - ray.entered_m > MAX_CROSSING_M;
    for (; ray_exit_m(&ray) < to_m; ray_advance(&ray)) {
        size_t i = box_index(map->box, ray.cell);
        if (inserter->log_odds[i] > 0 || map->log_odds[i] == 0)
            return;
        if (map->log_odds[i] > 0)
            record_change(inserter, ray.cell, i, quantize(NO_READING_LOG_ODDS),
                          grazes || ray.entered_m >= beyond.entered_m ? EVIDENCE_DOUBTFUL : 0);
    }
}

/* Marks the cells from `from_m` to `to_m` as free, up to the first known obstacle. `model` holds
 * the log-odds by fraction of the range, or is NULL for a beam with no return. */
static void trace_free(struct scan_inserter *inserter, const struct map *map, struct point origin,
                       double angle_rad, double from_m, double to_m, const int8_t *model)
{
    struct point direction = direction_of(angle_rad);
    struct point start = {origin.x + from_m * direction.x, origin.y + from_m * direction.y};
    int8_t no_return = quantize(NO_READING_LOG_ODDS);
    struct ray ray = ray_from(start, direction, map->resolution_m);
    for (; from_m + ray_exit_m(&ray) < to_m; ray_advance(&ray)) {
        size_t i = box_index(map->box, ray.cell);
        bool hit_in_this_scan = inserter->log_odds[i] > 0;
        if (hit_in_this_scan || map->log_odds[i] > 0) {
            if (!model)
                trace_past_obstacle(inserter, map, ray, to_m - from_m);
            return;
        }
        int step = (int)((from_m + ray.entered_m) / to_m * SENSOR_MODEL_STEPS) % SENSOR_MODEL_STEPS;
        record_change(inserter, ray.cell, i, (int8_t)(model ? model[step] : no_return),
                      model ? EVIDENCE_MEASURED : 0);
    }
}

/* Traces two side rays from the range at which the beam is wider than a cell. Its axis alone would
 * leave gaps there. */
static void trace_sides(struct scan_inserter *inserter, const struct map *map,
                        const struct deskewed_beam *beam, double to_m, const int8_t *model)
{
    double from_m = map->resolution_m / APERTURE_RAD;
    for (int side = -1; side <= 1 && from_m < to_m; side += 2)
        trace_free(inserter, map, beam->origin, beam->angle_rad + side * APERTURE_RAD / 3, from_m,
                   to_m, model);
}

/* Traces a beam whose far return is not drawn. It frees the floor that is surely in front of it. */
static void trace_undrawn(struct scan_inserter *inserter, const struct map *map,
                          const struct deskewed_scan *scan, size_t i)
{
    const struct deskewed_beam *beam = &scan->beams.at[i];
    double margin_m = UNDRAWN_MARGIN_SIGMAS * far_range_sigma_m(beam->range_m, scan->far_noise);
    double to_m = min_d(beam->range_m - margin_m, scan->near_only ? NEAR_RANGE_M : INFINITY);
    trace_misses(inserter, map, beam, to_m, nearest_around(scan, i, 2) - margin_m);
    trace_sides(inserter, map, beam, min_d(to_m, nearest_around(scan, i, 1) - margin_m),
                inserter->side);
}

/* Fills the gap between two neighbouring returns from one wall. Only unknown cells are filled. */
static void join_hits(struct scan_inserter *inserter, const struct map *map,
                      const struct deskewed_beam *a, const struct deskewed_beam *b)
{
    double gap_rad = fabs(wrap_angle(a->angle_rad - b->angle_rad)),
           depth_m = HIT_DEPTH_CELLS * map->resolution_m;
    double gap_m2 = square(a->range_m - b->range_m) + square(a->range_m * gap_rad);
    if (a->range_m <= 0 || gap_m2 < square(map->resolution_m) || gap_m2 > square(SAME_WALL_M))
        return;
    struct point from = point_towards(a->origin, a->angle_rad, a->range_m + depth_m);
    struct point to = point_towards(b->origin, b->angle_rad, b->range_m + depth_m);
    double length_m = distance(from, to);
    struct ray ray = ray_between(from, to, map->resolution_m);
    for (; length_m < SAME_WALL_M && ray_exit_m(&ray) < length_m; ray_advance(&ray)) {
        size_t i = box_index(map->box, ray.cell);
        if (map->log_odds[i] == 0 && inserter->log_odds[i] == 0)
            record_change(inserter, ray.cell, i, (int8_t)(inserter->hit / 2), EVIDENCE_MEASURED);
    }
}

static bool is_too_near(const struct deskewed_scan *scan, size_t i)
{
    double range_m = scan->beams.at[i % scan->beams.count].range_m;
    return range_m > 0 && range_m < scan->range_min_m + TOO_NEAR_M;
}

/* Whether the returns on the two sides of a run of beams are too close together for the robot to
 * pass between them. The run is then most likely a dropout on one surface. */
static bool is_narrow_gap(const struct scan_inserter *inserter, const struct deskewed_beam *a,
                          const struct deskewed_beam *b)
{
    return a->range_m > 0 && b->range_m > 0 &&
           distance(point_towards(a->origin, a->angle_rad, a->range_m),
                    point_towards(b->origin, b->angle_rad, b->range_m)) <
               2 * inserter->robot_radius_m;
}

/* Traces the beams from `first` up to `end`, which had no return. The indices may wrap around. */
static void trace_no_returns(struct scan_inserter *inserter, const struct map *map,
                             const struct deskewed_scan *scan, size_t first, size_t end)
{
    size_t count = scan->beams.count;
    if (end - first < MIN_NO_RETURN_BEAMS || is_too_near(scan, first + count - 1) ||
        is_too_near(scan, end))
        return;
    if (2 * (end - first) < count &&
        is_narrow_gap(inserter, &scan->beams.at[(first + count - 1) % count],
                      &scan->beams.at[end % count]))
        return;
    double radius_m = no_return_range_m(inserter, scan);
    /* The beams at the two ends are skipped: each may be a dropout next to the opening. */
    size_t skipped_at_ends = end - first < count ? 1 : 0;
    for (size_t i = first + skipped_at_ends; i + skipped_at_ends < end; i++) {
        const struct deskewed_beam *beam = &scan->beams.at[i % count];
        trace_free(inserter, map, beam->origin, beam->angle_rad, 0, radius_m, NULL);
        if (map_line_of_sight(map, beam->origin,
                              point_towards(beam->origin, beam->angle_rad, radius_m)))
            trace_sides(inserter, map, beam, radius_m, NULL);
    }
}

/* Finds and traces each run of beams with no return. In a full-circle scan, a run may continue from
 * the last beam to the first, so the search starts after it. */
static void trace_openings(struct scan_inserter *inserter, const struct map *map,
                           const struct deskewed_scan *scan)
{
    const struct deskewed_beam *beams = scan->beams.at;
    size_t count = scan->beams.count, start = 0;
    if (count && fabs(wrap_angle(beams[count - 1].angle_rad - beams[0].angle_rad)) < SEAM_RAD)
        while (start < count && beams[start].range_m == 0)
            start++;
    for (size_t first = start, end = 0; first < start + count; first = end + 1) {
        end = first;
        while (end < start + count && beams[end % count].range_m == 0)
            end++;
        trace_no_returns(inserter, map, scan, first, end);
    }
}

/* Marks the cells under the robot as free. A sensor with a narrow field of view never sees them. */
static void clear_footprint(struct scan_inserter *inserter, const struct map *map,
                            struct point robot)
{
    struct cell centre_cell = cell_at(robot, map->resolution_m);
    struct box box = box_around(centre_cell, (int)(inserter->robot_radius_m / map->resolution_m));
    FOR_EACH_CELL (c, box) {
        size_t i = box_index(map->box, c);
        bool under = distance(cell_centre(c, map->resolution_m), robot) <
                     inserter->robot_radius_m * FOOTPRINT_FRACTION;
        if (c.x == centre_cell.x && c.y == centre_cell.y)
            record_change(inserter, c, i, inserter->centre[0],
                          EVIDENCE_MEASURED | EVIDENCE_UNDER_ROBOT);
        else if (under && map->log_odds[i] <= 0)
            record_change(inserter, c, i, inserter->centre[0], EVIDENCE_MEASURED);
    }
}

void scan_inserter_cast_rays(struct scan_inserter *inserter, const struct map *map,
                             const struct deskewed_scan *scan)
{
    drawn_returns_select(&inserter->drawn, scan);
    const struct deskewed_beam *beams = inserter->drawn.beams.at;
    size_t count = scan->beams.count;
    inserter->hit_cells.count = 0;
    for (size_t i = 0; i < count; i++) {
        LIST_ADD(&inserter->hit_cells, (struct cell){0});
        if (beams[i].range_m > 0) {
            inserter->hit_cells.at[i] =
                trace_hit(inserter, map, &beams[i], nearest_around(scan, i, 2));
            double nearest_m = min_d(nearest_around(scan, i, 1), beams[i].range_m);
            trace_sides(inserter, map, &beams[i], nearest_m - map->resolution_m, inserter->side);
        } else if (scan->beams.at[i].range_m > NEAR_RANGE_M) {
            trace_undrawn(inserter, map, scan, i);
        }
    }
    for (size_t i = 1; i < count; i++)
        if (beams[i].range_m > 0)
            join_hits(inserter, map, &beams[i - 1], &beams[i]);
    trace_openings(inserter, map, scan);
    clear_footprint(inserter, map, scan->robot);
}
