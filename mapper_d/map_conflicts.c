#include "mapper_d/map_conflicts.h"

/* A return may be this far from its wall, because of noise and the size of the cells. */
#define TOLERANCE_M 0.15
/* Conflicts of neighbouring beams that are further apart belong to different things. */
#define MAX_GAP_M 0.3
/* A conflict counts if it is longer than a door is wide, and has this many beams. */
#define MIN_LENGTH_M 1.1
enum { MIN_BEAMS = 12 };
/* Longer beams are too far apart, and too sensitive to the heading. */
#define MAX_RANGE_M 6.0
/* This bounds the time that the check takes. */
enum { MAX_CHECKED_KEYFRAMES = 1000 };

/* Conflicts of consecutive beams. */
struct run {
    struct point first, last;
    int beams;
};

static bool is_all_free(const struct map *map, struct point p)
{
    int radius = (int)ceil(TOLERANCE_M / map->resolution_m - 0.5);
    struct box around = box_around(cell_at(p, map->resolution_m), radius);
    FOR_EACH_CELL (c, around)
        if (map_log_odds(map, c) > 0)
            return false;
    return map_log_odds(map, cell_at(p, map->resolution_m)) < 0;
}

/* Finds where the map contradicts a beam: at a wall that it passes through, or at its end if that
 * lies in open space. A beam that only grazes a wall ends on that wall, within a few steps. */
static bool find_conflict(const struct map *map, const struct deskewed_beam *beam,
                          struct point *conflict)
{
    double step_m = map->resolution_m, c = cos(beam->angle_rad), s = sin(beam->angle_rad);
    bool in_wall = false;
    for (int i = 1; i * step_m < beam->range_m - TOLERANCE_M; i++) {
        struct point p = {beam->origin.x + c * i * step_m, beam->origin.y + s * i * step_m};
        if (map_log_odds(map, cell_at(p, step_m)) > 0) {
            *conflict = in_wall ? *conflict : p;
            in_wall = true;
        } else if (in_wall) {
            return true;
        }
    }
    *conflict = point_towards(beam->origin, beam->angle_rad, beam->range_m);
    return is_all_free(map, *conflict);
}

/* The longest run of conflicts in a scan, which is in the map frame. */
static struct run longest_run(const struct map *map, const struct deskewed_scan *scan)
{
    struct run run = {0}, longest = {0};
    double max_range_m = min_d(MAX_RANGE_M, precise_range_m(scan, TOLERANCE_M / 3));
    for (size_t i = 0; i < scan->beams.count; i++) {
        const struct deskewed_beam *beam = &scan->beams.at[i];
        struct point conflict = {0, 0};
        if (beam->range_m <= 0 || beam->range_m > max_range_m ||
            !find_conflict(map, beam, &conflict))
            continue;
        if (run.beams == 0 || distance(run.last, conflict) > MAX_GAP_M)
            run = (struct run){conflict};
        run.last = conflict;
        if (++run.beams >= MIN_BEAMS &&
            distance(run.first, run.last) > distance(longest.first, longest.last))
            longest = run;
    }
    return longest;
}

struct map_conflicts map_conflicts_find(const struct keyframes *keyframes, const struct map *map,
                                        const struct mirrors *mirrors)
{
    struct map_conflicts conflicts = {0};
    struct deskewed_scan local = {0}, scan = {0};
    size_t stride = keyframes->list.count / MAX_CHECKED_KEYFRAMES + 1;
    for (size_t i = 0; i < keyframes->list.count; i += stride) {
        keyframe_unpack(&keyframes->list.at[i], &local);
        deskewed_scan_transform(&scan, &local, keyframes->list.at[i].drawn);
        mirrors_cut_beams(mirrors, map, &scan);
        struct run run = longest_run(map, &scan);
        double length_m = distance(run.first, run.last);
        conflicts.checked++;
        conflicts.conflicting += length_m > MIN_LENGTH_M;
        if (length_m > conflicts.longest_m) {
            conflicts.longest_m = length_m;
            conflicts.place = point_lerp(run.first, run.last, 0.5);
        }
    }
    free(local.beams.at);
    free(scan.beams.at);
    return conflicts;
}
