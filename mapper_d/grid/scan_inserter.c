#include "mapper_d/grid/scan_inserter.h"

#include "mapper_d/grid/sensor_model.h"

#define APERTURE_RAD (PI / 180)
/* A return comes from a wall's face, and the wall is behind it. In cells. */
#define HIT_DEPTH 0.35
/* Neighbouring returns this close together are on one wall. */
#define ONE_WALL_M 0.2
/* A scan whose two ends are this close goes all round. */
#define SEAM_RAD 0.1
/* Fewer silent beams in a row are dropouts. At 2 % a beam, five come once in two days. */
enum { OPEN_RUN_BEAMS = 5 };
/* Silence beside a reading this close to the lidar's minimum means "too near", not "open". */
#define TOO_NEAR_M 0.05

static int8_t in_steps(double log_odds)
{
    return (int8_t)lround(log_odds / LOG_ODDS_STEP);
}

void evidence_init(struct evidence *evidence, const struct settings *settings)
{
    *evidence = (struct evidence){.hit = in_steps(sensor_log_odds(1, 1, 0.01, 0)),
                                  .no_reading_m = settings->mapper.no_reading_m,
                                  .body_m = settings->robot.radius_m};
    for (int i = 0; i < FADE_STEPS; i++) {
        evidence->centre[i] = in_steps(sensor_log_odds(i, FADE_STEPS + 1, 1, 0));
        evidence->side[i] = in_steps(sensor_log_odds(i, FADE_STEPS + 1, 1, 2.0 / 3));
    }
}

/* Short of the limit, since a wall just inside it may also read as nothing. */
static double open_reach(const struct evidence *evidence, const struct placed_scan *scan)
{
    return min_d(evidence->no_reading_m, scan->range_max_m) * 0.97;
}

struct box evidence_extent(const struct evidence *evidence, const struct placed_scan *scan,
                           double resolution_m)
{
    struct box box = box_around(cell_at(scan->robot, resolution_m), 0);
    double longest_m = open_reach(evidence, scan);
    for (size_t i = 0; i < scan->beams.count; i++) {
        const struct placed_beam *beam = &scan->beams.at[i];
        double length = beam->range_m > 0 ? beam->range_m : open_reach(evidence, scan);
        struct point end = point_towards(beam->origin, beam->angle_rad, length);
        box = box_union(box, box_around(cell_at(end, resolution_m), 0));
        box = box_union(box, box_around(cell_at(beam->origin, resolution_m), 0));
        longest_m = max_d(longest_m, length);
    }
    return box_widened(box,
                       2 + (int)((longest_m * APERTURE_RAD + evidence->body_m) / resolution_m));
}

static inline void note(struct evidence *evidence, size_t index, int8_t log_odds)
{
    int8_t *held = &evidence->log_odds[index];
    if (*held == 0)
        LIST_ADD(&evidence->touched, (uint32_t)index);
    if (log_odds > 0 || (*held <= 0 && log_odds < *held))
        *held = log_odds;
}

static struct point direction_of(double angle_rad)
{
    return (struct point){cos(angle_rad), sin(angle_rad)};
}

/* The nearest reading among the beams up to `span` away, this one included. */
static double nearest_around(const struct placed_scan *scan, size_t i, size_t span)
{
    double nearest_m = INFINITY;
    for (size_t j = i > span ? i - span : 0; j <= i + span && j < scan->beams.count; j++)
        if (scan->beams.at[j].range_m > 0)
            nearest_m = min_d(nearest_m, scan->beams.at[j].range_m);
    return nearest_m;
}

/* Past `sure_m`, where a neighbouring beam ended, this one may only be grazing a cell that the
 * wall fills in part; it leaves such a cell alone, or walls would wear away from afar. */
static void trace_hit(struct evidence *evidence, const struct map *map,
                      const struct placed_beam *beam, double sure_m)
{
    struct ray ray = ray_from(beam->origin, direction_of(beam->angle_rad), map->resolution_m);
    double steps_per_m = FADE_STEPS / beam->range_m;
    for (; ray_leaves_m(&ray) < beam->range_m; ray_advance(&ray)) {
        size_t i = box_index(map->box, ray.cell);
        if (map->log_odds[i] <= 0 || ray_leaves_m(&ray) < sure_m)
            note(evidence, i, evidence->centre[(int)(ray.entered_m * steps_per_m) % FADE_STEPS]);
    }
    while (ray_leaves_m(&ray) < beam->range_m + HIT_DEPTH * map->resolution_m)
        ray_advance(&ray);
    note(evidence, box_index(map->box, ray.cell), evidence->hit);
}

/* Free evidence from `from_m` to `to_m` that stops at the first known wall. Silence also clears
 * what passers-by left in an open hall, where nothing else could, but learns nothing behind it.
 * `fade` is by share of the length, or NULL for a beam with no reading. */
static void trace_open(struct evidence *evidence, const struct map *map, struct point origin,
                       double angle_rad, double from_m, double to_m, const int8_t *fade)
{
    struct point direction = direction_of(angle_rad);
    struct point start = {origin.x + from_m * direction.x, origin.y + from_m * direction.y};
    int8_t weak = in_steps(NO_READING_LOG_ODDS);
    struct ray ray = ray_from(start, direction, map->resolution_m);
    for (bool behind = false; from_m + ray_leaves_m(&ray) < to_m; ray_advance(&ray)) {
        size_t i = box_index(map->box, ray.cell);
        behind |= map->log_odds[i] > 0;
        if (evidence->log_odds[i] > 0 || (behind && (fade || !evidence->probation[i])))
            return;
        int step = (int)((from_m + ray.entered_m) / to_m * FADE_STEPS) % FADE_STEPS;
        note(evidence, i, (int8_t)(fade ? fade[step] : weak));
    }
}

/* Far out a beam is wider than a cell, and its centre line alone would leave gaps. */
static void trace_sides(struct evidence *evidence, const struct map *map,
                        const struct placed_beam *beam, double to_m, const int8_t *fade)
{
    double from_m = map->resolution_m / APERTURE_RAD;
    for (int side = -1; side <= 1 && from_m < to_m; side += 2)
        trace_open(evidence, map, beam->origin, beam->angle_rad + side * APERTURE_RAD / 3, from_m,
                   to_m, fade);
}

/* Likewise between two returns from one wall; only what has never been seen is filled in. */
static void join_hits(struct evidence *evidence, const struct map *map, const struct placed_beam *a,
                      const struct placed_beam *b)
{
    double apart_rad = fabs(wrap_angle(a->angle_rad - b->angle_rad)),
           depth_m = HIT_DEPTH * map->resolution_m;
    double apart_m2 = square(a->range_m - b->range_m) + square(a->range_m * apart_rad);
    if (a->range_m <= 0 || apart_m2 < square(map->resolution_m) || apart_m2 > square(ONE_WALL_M))
        return;
    struct point from = point_towards(a->origin, a->angle_rad, a->range_m + depth_m);
    struct point to = point_towards(b->origin, b->angle_rad, b->range_m + depth_m);
    double length_m = distance(from, to);
    struct ray ray = ray_between(from, to, map->resolution_m);
    for (; length_m < ONE_WALL_M && ray_leaves_m(&ray) < length_m; ray_advance(&ray)) {
        size_t i = box_index(map->box, ray.cell);
        if (map->log_odds[i] == 0 && evidence->log_odds[i] == 0)
            note(evidence, i, (int8_t)(evidence->hit / 2));
    }
}

static bool is_too_near(const struct placed_scan *scan, size_t i)
{
    double range_m = scan->beams.at[i % scan->beams.count].range_m;
    return range_m > 0 && range_m < scan->range_min_m + TOO_NEAR_M;
}

/* The beams from `first` up to `end` gave no reading; the numbers may wrap round. */
static void trace_silence(struct evidence *evidence, const struct map *map,
                          const struct placed_scan *scan, size_t first, size_t end)
{
    size_t count = scan->beams.count;
    if (end - first < OPEN_RUN_BEAMS || is_too_near(scan, first + count - 1) ||
        is_too_near(scan, end))
        return;
    double reach_m = open_reach(evidence, scan);
    /* The beam at either end may be a dropout that happens to lie beside the opening. */
    size_t doubtful = end - first < count;
    for (size_t i = first + doubtful; i + doubtful < end; i++) {
        const struct placed_beam *beam = &scan->beams.at[i % count];
        trace_open(evidence, map, beam->origin, beam->angle_rad, 0, reach_m, NULL);
        if (map_line_of_sight(map, beam->origin,
                              point_towards(beam->origin, beam->angle_rad, reach_m)))
            trace_sides(evidence, map, beam, reach_m, NULL);
    }
}

/* All round, an opening behind the robot lies at both ends of the scan, and is one opening. */
static void trace_openings(struct evidence *evidence, const struct map *map,
                           const struct placed_scan *scan)
{
    const struct placed_beam *beams = scan->beams.at;
    size_t count = scan->beams.count, start = 0;
    if (count && fabs(wrap_angle(beams[count - 1].angle_rad - beams[0].angle_rad)) < SEAM_RAD)
        while (start < count && beams[start].range_m == 0)
            start++;
    for (size_t first = start, end = 0; first < start + count; first = end + 1) {
        for (end = first; end < start + count && beams[end % count].range_m == 0;)
            end++;
        trace_silence(evidence, map, scan, first, end);
    }
}

/* A narrow sensor never sees the floor that the robot stands on. */
static void note_footprint(struct evidence *evidence, const struct map *map, struct point robot)
{
    struct cell middle = cell_at(robot, map->resolution_m);
    struct box box = box_around(middle, (int)(evidence->body_m / map->resolution_m));
    FOR_EACH_CELL (c, box) {
        size_t i = box_index(map->box, c);
        bool under = distance(cell_centre(c, map->resolution_m), robot) < evidence->body_m * 0.8;
        if ((under && map->log_odds[i] <= 0) || (c.x == middle.x && c.y == middle.y))
            note(evidence, i, evidence->centre[0]);
    }
}

void evidence_gather(struct evidence *evidence, const struct map *map,
                     const struct placed_scan *scan)
{
    const struct placed_beam *beams = scan->beams.at;
    size_t count = scan->beams.count;
    for (size_t i = 0; i < count; i++) {
        if (beams[i].range_m <= 0)
            continue;
        trace_hit(evidence, map, &beams[i], nearest_around(scan, i, 2));
        trace_sides(evidence, map, &beams[i], nearest_around(scan, i, 1) - map->resolution_m,
                    evidence->side);
    }
    for (size_t i = 1; i < count; i++)
        if (beams[i].range_m > 0)
            join_hits(evidence, map, &beams[i - 1], &beams[i]);
    trace_openings(evidence, map, scan);
    note_footprint(evidence, map, scan->robot);
}
