#include "mapper_d/grid/mirrors.h"

#include "mapper_d/grid/scan_segments.h"

/* The square-on return from a mirror has at least this many beams, and spans at most this angle. */
enum { MIN_GLINT_BEAMS = 3 };
#define MAX_GLINT_RAD (PI / 18)
/* A beam has passed a surface if it ends this far behind it. */
#define BEHIND_M 0.15
/* A mirror is examined in strips of this width, with this many to each side of the return. */
#define STRIP_M 0.05
enum { SIDE_STRIPS = 50, STRIPS = 2 * SIDE_STRIPS };
/* A mirror may have this many strips in a row that no beam has tested. */
enum { MAX_UNTESTED_STRIPS = 3 };
/* A wall at right angles to a surface is its own mirror image, wherever that surface stands. So a
 * match is evidence only if it is lost when the image is moved by this distance. */
#define SHIFT_M 0.25
/* A mirror has this much evidence, and this many times more than there is against it. People, and
 * errors of the poses, make some beams miss. */
enum { MIN_EVIDENCE = 60, MIN_ODDS = 3 };
/* It also has this many times more matches than misses. Glass between two similar rooms has up to
 * about four times more. */
enum { MIN_MATCH_ODDS = 7 };
/* A narrower mirror shows too little to matter. */
#define MIN_WIDTH_M 0.25
/* The robot's centre stays further than this from any obstacle. */
#define TRACK_CLEARANCE_M 0.05
/* The robot's centre is within this distance of a mirror that it touches. */
#define CONTACT_M 0.3
/* Before all scans are examined, the scan with the return must have this many matches within this
 * many strips of it. */
enum { MIN_FIRST_MATCHES = 3, FIRST_STRIPS = 4 };
/* A mirror returns the beams within this angle of its normal, from within this distance of it. */
#define SQUARE_ON_RAD (PI / 180)
#define ON_FACE_M 0.06
/* Its return has been seen in this many strips, which is wider than a leg. */
enum { MIN_GLINT_STRIPS = 3 };
/* A mirror at the end of a bare corridor gives only matches, so it has to meet these stricter
 * limits. Glass in such a place meets them too. */
enum { MIN_BARE_GLINT_STRIPS = 8, MIN_BARE_ODDS = 10 };

/* What became of the beams that passed through one strip, when they were reflected. */
struct votes {
    int matches;  /* they end on an obstacle */
    int evidence; /* those of them that depend on where the mirror stands */
    int misses;   /* they end in free space */
    int glints;   /* the square-on beams that returned, as they must */
    int passes;   /* the square-on beams that did not */
    int returns;  /* the slanting beams that returned from it, as they do from a wall */
};

struct mirror_search {
    const struct map *map;
    const struct points *track;
    const struct keyframes *keyframes;
    const struct point *contact; /* where the robot stood when it touched the mirror, or NULL */
};

static bool is_near_obstacle(const struct map *map, struct point p)
{
    struct box around = box_around(cell_at(p, map->resolution_m), 1);
    FOR_EACH_CELL (c, around)
        if (map_log_odds(map, c) > 0)
            return true;
    return false;
}

static void vote(struct votes *votes, const struct map *map, struct pose frame, struct point end)
{
    struct point image = point_from_frame(frame, (struct point){-end.x, end.y});
    if (!is_near_obstacle(map, image)) {
        votes->misses += map_log_odds(map, cell_at(image, map->resolution_m)) < 0;
        return;
    }
    votes->matches++;
    votes->evidence += !is_near_obstacle(map, point_towards(image, frame.yaw, SHIFT_M));
}

/* Whether a lidar at `position` is in front of the surface, and its beams may reach the strips. */
static bool may_see(struct pose frame, struct point position, double range_m)
{
    struct point robot = point_in_frame(frame, position);
    return robot.x <= 0 && hypot(robot.x, robot.y) <= range_m + SIDE_STRIPS * STRIP_M;
}

/* Replaces `scan` with the keyframe's scan in the map frame. Scans are unpacked one at a time,
 * because all of them together would double the mapper's memory. */
static void unpack_in_map(const struct keyframe *keyframe, struct deskewed_scan *scan)
{
    struct deskewed_scan local = {0};
    keyframe_unpack(keyframe, &local);
    deskewed_scan_transform(scan, &local, keyframe->drawn);
    free(local.beams.at);
}

static void add_votes(struct votes *strips, const struct map *map, struct pose frame,
                      const struct deskewed_scan *scan)
{
    if (!may_see(frame, scan->robot, scan->range_max_m))
        return;
    for (size_t i = 0; i < scan->beams.count; i++) {
        const struct deskewed_beam *beam = &scan->beams.at[i];
        if (beam->range_m <= 0)
            continue;
        struct point from = point_in_frame(frame, beam->origin);
        struct point end = point_towards(from, beam->angle_rad - frame.yaw, beam->range_m);
        if (from.x >= 0 || end.x < max_d(-ON_FACE_M, from.x / 2))
            continue;
        double strip = point_lerp(from, end, from.x / (from.x - end.x)).y / STRIP_M + SIDE_STRIPS;
        if (strip < 0 || strip >= STRIPS)
            continue;
        double incidence_rad = fabs(wrap_angle(beam->angle_rad - frame.yaw));
        if (incidence_rad < SQUARE_ON_RAD) {
            strips[(int)strip].glints += end.x < ON_FACE_M;
            strips[(int)strip].passes += end.x > BEHIND_M;
        } else if (end.x > BEHIND_M) {
            vote(&strips[(int)strip], map, frame, end);
        } else if (end.x < ON_FACE_M && incidence_rad > MAX_GLINT_RAD) {
            strips[(int)strip].returns++;
        }
    }
}

/* Adds the votes of all keyframes but the one with the index `skipped`. */
static void add_other_votes(struct votes *strips, const struct mirror_search *search,
                            struct pose frame, size_t skipped)
{
    struct deskewed_scan scan = {0};
    for (size_t i = 0; i < search->keyframes->list.count; i++) {
        const struct keyframe *keyframe = &search->keyframes->list.at[i];
        if (i == skipped || !may_see(frame, position(keyframe->drawn), keyframe->range_max_m))
            continue;
        unpack_in_map(keyframe, &scan);
        add_votes(strips, search->map, frame, &scan);
    }
    free(scan.beams.at);
}

static struct votes sum(const struct votes *strips, int first, int last)
{
    struct votes total = {0};
    for (int i = first; i <= last; i++) {
        total.matches += strips[i].matches;
        total.evidence += strips[i].evidence;
        total.misses += strips[i].misses;
        total.glints += strips[i].glints;
        total.passes += strips[i].passes;
        total.returns += strips[i].returns;
    }
    return total;
}

static bool is_convincing(const struct votes *strips, int first, int last)
{
    struct votes total = sum(strips, first, last);
    int glint_strips = 0;
    for (int i = first; i <= last; i++)
        glint_strips += strips[i].glints > 0;
    /* A narrow return may come from a post, so no square-on beam may have passed beside it. */
    int max_passes = glint_strips < MIN_BARE_GLINT_STRIPS ? 0 : total.glints / MIN_ODDS;
    bool shows_objects = glint_strips >= MIN_GLINT_STRIPS && total.passes <= max_passes &&
                         total.evidence >= MIN_EVIDENCE &&
                         total.evidence >= MIN_ODDS * total.misses;
    bool shows_bare_walls = glint_strips >= MIN_BARE_GLINT_STRIPS && total.passes == 0 &&
                            total.matches >= MIN_EVIDENCE &&
                            total.matches >= MIN_BARE_ODDS * total.misses;
    /* The strips at the two ends may lie partly on the wall beside the mirror. */
    bool is_matte = total.matches < MIN_ODDS * sum(strips, first + 1, last - 1).returns;
    return !is_matte && total.matches >= MIN_MATCH_ODDS * total.misses &&
           (shows_objects || shows_bare_walls);
}

/* The last strip that reflects, going from the middle in the direction `step`. */
static int last_strip(const struct votes *strips, int step)
{
    int last = SIDE_STRIPS;
    for (int i = last; i >= 0 && i < STRIPS && abs(i - last) <= MAX_UNTESTED_STRIPS + 1; i += step)
        if (strips[i].matches > strips[i].misses)
            last = i;
    return last;
}

static bool is_near(const struct mirror *mirror, struct point p, double depth_m, double beside_m)
{
    struct point local = point_in_frame(mirror->frame, p);
    return fabs(local.x) < depth_m && fabs(local.y) < mirror->half_width_m + beside_m;
}

bool mirrors_are_near(const struct mirrors *mirrors, struct point p, double radius_m)
{
    for (size_t i = 0; i < mirrors->count; i++)
        if (is_near(&mirrors->at[i], p, radius_m, radius_m))
            return true;
    return false;
}

static bool fits_contact(const struct mirror_search *search, const struct mirror *mirror)
{
    return !search->contact || is_near(mirror, *search->contact, CONTACT_M, CONTACT_M);
}

/* Tests for a mirror through `frame`, where `scan` had a return. If there is one, it is added.
 * `keyframe` is the index of that scan. */
static void try_mirror(struct mirrors *mirrors, const struct mirror_search *search,
                       struct pose frame, const struct deskewed_scan *scan, size_t keyframe)
{
    if (mirrors_are_near(mirrors, position(frame), BEHIND_M) ||
        !fits_contact(search, &(struct mirror){frame, SIDE_STRIPS * STRIP_M}))
        return;
    struct votes strips[STRIPS] = {0};
    add_votes(strips, search->map, frame, scan);
    struct votes near = sum(strips, SIDE_STRIPS - FIRST_STRIPS, SIDE_STRIPS + FIRST_STRIPS);
    if (near.matches < MIN_FIRST_MATCHES || near.matches < near.misses)
        return;
    add_other_votes(strips, search, frame, keyframe);
    int first = last_strip(strips, -1), last = last_strip(strips, 1);
    double width_m = (last + 1 - first) * STRIP_M;
    struct pose middle = {0, (first - SIDE_STRIPS) * STRIP_M + width_m / 2, 0};
    struct mirror mirror = {pose_compose(frame, middle), width_m / 2 + STRIP_M};
    if (width_m < MIN_WIDTH_M || !is_convincing(strips, first, last) ||
        !fits_contact(search, &mirror))
        return;
    for (size_t i = 0; i < search->track->count; i++)
        if (is_near(&mirror, search->track->at[i], TRACK_CLEARANCE_M, 0))
            return;
    LIST_ADD(mirrors, mirror);
}

/* Whether the segment may be the square-on return from a mirror. */
static bool is_glint(const struct deskewed_scan *scan, const struct scan_segment *segment)
{
    const struct deskewed_beam *a = &scan->beams.at[segment->first],
                               *b = &scan->beams.at[segment->last];
    return segment->last + 1 - segment->first >= MIN_GLINT_BEAMS &&
           fabs(wrap_angle(b->angle_rad - a->angle_rad)) < MAX_GLINT_RAD;
}

/* Replaces `known` with `found`, which it takes over, and the known mirrors that are not among
 * those. Returns whether any was found. */
static bool merge(struct mirrors *known, struct mirrors found)
{
    bool any = found.count > 0;
    for (size_t i = 0; i < known->count; i++)
        if (!mirrors_are_near(&found, position(known->at[i].frame), BEHIND_M))
            LIST_ADD(&found, known->at[i]);
    free(known->at);
    *known = found;
    return any;
}

bool mirrors_find(struct mirrors *mirrors, const struct keyframes *keyframes, const struct map *map,
                  const struct points *track, const struct point *contact)
{
    struct mirror_search search = {map, track, keyframes, contact};
    struct mirrors found = {0};
    struct deskewed_scan scan = {0};
    struct scan_segments segments = {0};
    for (size_t i = 0; i < keyframes->list.count; i++) {
        unpack_in_map(&keyframes->list.at[i], &scan);
        scan_segments_find(&segments, &scan);
        for (size_t j = 0; j < segments.list.count; j++) {
            const struct scan_segment *segment = &segments.list.at[j];
            struct point p = point_towards(scan.beams.at[segment->first].origin,
                                           segment->bearing_rad, segment->range_m);
            if (is_glint(&scan, segment))
                try_mirror(&found, &search, (struct pose){p.x, p.y, segment->bearing_rad}, &scan,
                           i);
        }
    }
    free(scan.beams.at);
    free(segments.list.at);
    free(segments.ends.at);
    return merge(mirrors, found);
}

double mirrors_range_m(const struct mirrors *mirrors, struct point origin, double angle_rad)
{
    double nearest_m = INFINITY;
    for (size_t i = 0; i < mirrors->count; i++) {
        const struct mirror *mirror = &mirrors->at[i];
        struct pose beam =
            pose_relative(mirror->frame, (struct pose){origin.x, origin.y, angle_rad});
        if (beam.x < 0 && cos(beam.yaw) > 0 &&
            fabs(beam.y - beam.x * tan(beam.yaw)) < mirror->half_width_m)
            nearest_m = min_d(nearest_m, -beam.x / cos(beam.yaw));
    }
    return nearest_m;
}

void mirrors_cut_beams(const struct mirrors *mirrors, const struct map *map,
                       struct deskewed_scan *scan)
{
    for (size_t i = 0; mirrors->count && i < scan->beams.count; i++) {
        struct deskewed_beam *beam = &scan->beams.at[i];
        double range_m = mirrors_range_m(mirrors, beam->origin, beam->angle_rad);
        if (range_m > scan->range_max_m)
            continue;
        struct point before =
            point_towards(beam->origin, beam->angle_rad, max_d(range_m - BEHIND_M, 0));
        if (beam->range_m > 0 ? beam->range_m > range_m
                              : map_line_of_sight(map, beam->origin, before))
            beam->range_m = range_m;
    }
}
