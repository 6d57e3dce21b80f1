#include "mapper_d/gap_tracker.h"

/* A lost reading beside a door makes its gap look wider, so the upper limit is generous. */
#define MIN_WIDTH_M 0.55
#define MAX_WIDTH_M 1.6
/* The width across the beams. With less, the beams may only be running along a thin slot. */
#define MIN_APPARENT_WIDTH_M 0.25
/* A beam has passed a gap if it ends this far behind it, or has no return. */
#define MIN_DEPTH_M 0.15
/* Gaps whose middles are this close together are the same. */
#define SAME_GAP_M 0.3
/* A low-cost lidar loses a fifth of its readings, and often the same ones in the next scan. It does
 * not lose this many in a row at one place. */
enum { MIN_SCANS = 8, MIN_BEAMS = 24 };
/* This bounds the time for one scan. */
enum { MAX_TRACKED = 64 };

enum passage { BEAM_ELSEWHERE, BEAM_STOPPED, BEAM_PASSED };

/* A beam with its direction as a unit vector. */
struct ray_beam {
    struct point origin, direction, end;
    double range_m;
};

struct pose gap_middle(const struct gap *gap)
{
    struct point middle = point_lerp(gap->right, gap->left, 0.5);
    return (struct pose){middle.x, middle.y, wrap_angle(bearing(gap->right, gap->left) - PI / 2)};
}

/* What the beam does at the gap, whose outer `margin` at each end is left out, as a fraction. */
static enum passage passage_of(const struct ray_beam *beam, const struct gap *gap, double margin,
                               double max_range_m)
{
    struct point along = {gap->left.x - gap->right.x, gap->left.y - gap->right.y};
    struct point to_gap = {gap->right.x - beam->origin.x, gap->right.y - beam->origin.y};
    double facing = beam->direction.x * along.y - beam->direction.y * along.x;
    double offset = to_gap.x * beam->direction.y - to_gap.y * beam->direction.x;
    if (facing <= 0 || offset < margin * facing || offset > (1 - margin) * facing ||
        beam->range_m < 0)
        return BEAM_ELSEWHERE;
    double gap_range_m = (to_gap.x * along.y - to_gap.y * along.x) / facing;
    if (gap_range_m < 0 || gap_range_m > max_range_m - MIN_DEPTH_M)
        return BEAM_ELSEWHERE;
    double depth_m = (beam->range_m - gap_range_m) * facing / distance(gap->right, gap->left);
    return beam->range_m == 0 || depth_m > MIN_DEPTH_M ? BEAM_PASSED : BEAM_STOPPED;
}

static bool is_wide_enough(const struct gap *gap, struct point lidar)
{
    struct pose view = {lidar.x, lidar.y, bearing(lidar, point_lerp(gap->right, gap->left, 0.5))};
    return distance(gap->right, gap->left) >= MIN_WIDTH_M &&
           point_in_frame(view, gap->left).y - point_in_frame(view, gap->right).y >=
               MIN_APPARENT_WIDTH_M;
}

/* Counts the beams through the middle half of the gap. Returns false if there is none, if one is
 * stopped, or if the gap is now seen edge on. */
static bool follow(struct gap *gap, const struct ray_beam *beams, const struct deskewed_scan *scan)
{
    int passed = 0;
    for (size_t i = 0; i < scan->beams.count; i++) {
        enum passage passage = passage_of(&beams[i], gap, 0.25, scan->range_max_m);
        if (passage == BEAM_STOPPED)
            return false;
        passed += passage == BEAM_PASSED;
    }
    gap->scans++;
    gap->beams += passed;
    return passed > 0 && is_wide_enough(gap, scan->robot);
}

/* Looks for a gap whose right end is the return of the beam `first`. */
static bool find_gap(const struct ray_beam *beams, const struct deskewed_scan *scan, size_t first,
                     struct gap *gap)
{
    size_t count = scan->beams.count;
    const struct ray_beam *next = &beams[(first + 1) % count];
    if (beams[first].range_m <= 0 ||
        (next->range_m > 0 && next->range_m < beams[first].range_m + MIN_DEPTH_M))
        return false;
    for (size_t steps = 2; steps < count / 4; steps++) {
        const struct ray_beam *last = &beams[(first + steps) % count];
        *gap = (struct gap){beams[first].end, last->end};
        if (last->range_m <= 0 || distance(gap->right, gap->left) > MAX_WIDTH_M)
            continue;
        size_t between = 1;
        while (between < steps && passage_of(&beams[(first + between) % count], gap, 0,
                                             scan->range_max_m) == BEAM_PASSED)
            between++;
        if (between == steps)
            return steps > 2 && is_wide_enough(gap, scan->robot);
    }
    return false;
}

static bool is_tracked(const struct gaps *tracked, const struct gap *gap)
{
    struct point middle = point_lerp(gap->right, gap->left, 0.5);
    for (const struct gap *old = tracked->at; old && old < tracked->at + tracked->count; old++)
        if (distance(point_lerp(old->right, old->left, 0.5), middle) < SAME_GAP_M)
            return true;
    return false;
}

void gap_tracker_update(struct gaps *tracked, const struct deskewed_scan *scan,
                        struct gaps *confirmed)
{
    struct ray_beam *beams = xcalloc(scan->beams.count, sizeof *beams);
    for (size_t i = 0; i < scan->beams.count; i++) {
        struct deskewed_beam beam = scan->beams.at[i];
        struct point direction = {cos(beam.angle_rad), sin(beam.angle_rad)};
        struct point end = {beam.origin.x + beam.range_m * direction.x,
                            beam.origin.y + beam.range_m * direction.y};
        beams[i] = (struct ray_beam){beam.origin, direction, end, beam.range_m};
    }
    size_t kept = 0;
    for (size_t i = 0; i < tracked->count; i++) {
        struct gap gap = tracked->at[i];
        if (!follow(&gap, beams, scan))
            continue;
        if (gap.scans >= MIN_SCANS && gap.beams >= MIN_BEAMS)
            LIST_ADD(confirmed, gap);
        else
            tracked->at[kept++] = gap;
    }
    tracked->count = kept;
    struct gap gap;
    for (size_t i = 0; i < scan->beams.count && tracked->count < MAX_TRACKED; i++)
        if (find_gap(beams, scan, i, &gap) && !is_tracked(tracked, &gap))
            LIST_ADD(tracked, gap);
    free(beams);
}
