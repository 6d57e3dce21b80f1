#include "common/geometry/zones.h"

#include <assert.h>
#include <stdio.h>
#include <string.h>

#define MAX_COORDINATE_M 1e5
/* Three corners are collinear if the cross product of their offsets is at most this. */
#define COLLINEAR_M2 1e-6

_Static_assert(ZONES_MAX <= 32, "a set of zones is a 32-bit mask");

/* Skips blanks, then consumes the `expected` character if it comes next. */
static bool parse_char(const char **text, char expected)
{
    *text += strspn(*text, " \t");
    if (**text != expected)
        return false;
    if (expected != '\0')
        (*text)++;
    return true;
}

static bool parse_coordinate(const char **text, double *value)
{
    char *end;
    *value = strtod(*text, &end);
    bool ok = end != *text && fabs(*value) <= MAX_COORDINATE_M;
    *text = end;
    return ok;
}

static bool parse_corner(const char **text, struct point *corner)
{
    return parse_char(text, '[') && parse_coordinate(text, &corner->x) && parse_char(text, ',') &&
           parse_coordinate(text, &corner->y) && parse_char(text, ']');
}

/* A polygon whose corners are all on one line encloses nothing. As a boundary it would have no
 * effect, and the user would not notice. */
static bool has_area(const struct polygon *polygon)
{
    struct point a = polygon->corners[0];
    for (size_t i = 2; i < polygon->count; i++) {
        struct point b = polygon->corners[i - 1], c = polygon->corners[i];
        double cross = (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x);
        if (fabs(cross) > COLLINEAR_M2)
            return true;
    }
    return false;
}

static bool parse_polygon(const char **text, struct zones *zones)
{
    if (zones->count == ZONES_MAX || !parse_char(text, '['))
        return false;
    struct polygon *polygon = &zones->polygons[zones->count++];
    polygon->count = 0;
    do {
        if (polygon->count == ZONE_MAX_CORNERS ||
            !parse_corner(text, &polygon->corners[polygon->count++]))
            return false;
    } while (parse_char(text, ','));
    for (size_t i = 0, j = polygon->count - 1; i < polygon->count; j = i++)
        if (distance(polygon->corners[i], polygon->corners[j]) > ZONE_MAX_EDGE_M)
            return false;
    return parse_char(text, ']') && has_area(polygon);
}

/* The number of opening brackets at the start tells the forms apart: 0 or 1 for no polygon, 2 for
 * one polygon, and 3 for a list. */
static bool parse_polygons(const char *text, struct zones *zones)
{
    const char *lookahead = text;
    int depth = 0;
    while (parse_char(&lookahead, '['))
        depth++;
    if (depth < 2)
        return (depth == 0 || parse_char(&lookahead, ']')) && parse_char(&lookahead, '\0');
    if (depth == 2)
        return parse_polygon(&text, zones) && parse_char(&text, '\0');
    parse_char(&text, '[');
    do {
        if (!parse_polygon(&text, zones))
            return false;
    } while (parse_char(&text, ','));
    return parse_char(&text, ']') && parse_char(&text, '\0');
}

bool zones_parse(struct zones *zones, const char *boundary, const char *keep_out,
                 struct error *error)
{
    struct zones parsed = {0};
    bool ok = parse_polygons(boundary, &parsed);
    parsed.boundaries = parsed.count;
    if (!ok || !parse_polygons(keep_out, &parsed))
        return fail(
            error,
            "not polygons; write [[x, y], [x, y], [x, y]] with 3 to %d corners that are not "
            "all on one line and edges of up to %g m, or a list of up to %d such polygons",
            ZONE_MAX_CORNERS, ZONE_MAX_EDGE_M, ZONES_MAX);
    *zones = parsed;
    return true;
}

bool zones_check_syntax(const char *text, struct error *error)
{
    struct zones zones;
    return zones_parse(&zones, "", text, error);
}

/* The even-odd rule: counts the edges that a ray from `p` in the +x direction crosses. */
static bool polygon_contains(const struct polygon *polygon, struct point p)
{
    bool inside = false;
    for (size_t i = 0, j = polygon->count - 1; i < polygon->count; j = i++) {
        struct point a = polygon->corners[i], b = polygon->corners[j];
        bool spans_p = (a.y > p.y) != (b.y > p.y);
        if (spans_p && p.x < a.x + (b.x - a.x) * (p.y - a.y) / (b.y - a.y))
            inside = !inside;
    }
    return inside;
}

unsigned zones_violated(const struct zones *zones, struct point robot)
{
    unsigned violated = 0;
    for (size_t i = 0; i < zones->count; i++) {
        bool must_be_inside = i < zones->boundaries;
        if (polygon_contains(&zones->polygons[i], robot) != must_be_inside)
            violated |= 1U << i;
    }
    return violated;
}

bool zones_check_start(const char *boundary, const char *keep_out, struct point start,
                       struct error *error)
{
    struct zones zones;
    if (!zones_parse(&zones, boundary, keep_out, error))
        return false;
    unsigned violated = zones_violated(&zones, start);
    if (!violated)
        return true;
    size_t first_violated = (size_t)__builtin_ctz(violated);
    return fail(
        error, "the robot starts at %g, %g in the map, which is %s; move the zone or the start",
        start.x, start.y,
        first_violated < zones.boundaries ? "outside mission.boundary" : "inside mission.keep_out");
}

void zones_name(const struct zones *zones, size_t index, char name[ZONE_NAME_SIZE])
{
    if (index < zones->boundaries)
        snprintf(name, ZONE_NAME_SIZE, "the mission boundary");
    else
        snprintf(name, ZONE_NAME_SIZE, "keep-out zone %zu", index - zones->boundaries + 1);
}

/* Replaces `best` with a point just beside `on_edge`, if that is allowed and nearer. */
static void try_exit(const struct zones *zones, struct point robot, struct point on_edge,
                     double edge_rad, struct point *best)
{
    const double beside_m = 0.005;
    for (int side = -1; side <= 1; side += 2) {
        struct point p = point_towards(on_edge, edge_rad + side * PI / 2, beside_m);
        if (distance(robot, p) < distance(robot, *best) && !zones_violated(zones, p))
            *best = p;
    }
}

/* Where zones overlap, an edge's nearest point may lie in another zone. So each edge is searched
 * outwards from that point. */
bool zones_nearest_exit(const struct zones *zones, struct point robot, struct point *exit)
{
    const double step_m = 0.02, max_search_m = 20;
    *exit = zones_violated(zones, robot) ? (struct point){INFINITY, INFINITY} : robot;
    for (size_t z = 0; z < zones->count; z++) {
        const struct polygon *polygon = &zones->polygons[z];
        for (size_t i = 0, j = polygon->count - 1; i < polygon->count; j = i++) {
            struct point a = polygon->corners[j], b = polygon->corners[i];
            struct point closest = segment_closest_point(a, b, robot);
            double edge_rad = bearing(a, b), limit_m = min_d(distance(a, b), max_search_m);
            for (int step = 0; step * step_m <= limit_m; step++) {
                if (hypot(distance(robot, closest), step * step_m) >= distance(robot, *exit))
                    break;
                for (int side = -1; side <= 1; side += 2) {
                    struct point p = point_towards(closest, edge_rad, side * step * step_m);
                    try_exit(zones, robot, segment_closest_point(a, b, p), edge_rad, exit);
                }
            }
        }
    }
    return isfinite(exit->x);
}

static void add_edge(struct point a, struct point b, struct point robot, double radius_m,
                     double spacing_m, struct points *edges)
{
    assert(spacing_m > 0);
    double steps = ceil(distance(a, b) / spacing_m) + 1;
    /* An edge can be long, so only the steps within `span` of the nearest one are tried. */
    double span = radius_m / spacing_m + 2;
    double nearest = segment_closest_fraction(a, b, robot) * steps;
    int last = (int)min_d(steps, nearest + span);
    for (int step = (int)max_d(0, nearest - span); step <= last; step++) {
        struct point p = point_lerp(a, b, step / steps);
        if (distance(p, robot) <= radius_m)
            LIST_ADD(edges, p);
    }
}

void zones_add_barriers(const struct zones *zones, struct point robot, double body_radius_m,
                        double radius_m, double spacing_m, struct points *edges)
{
    unsigned violated = zones_violated(zones, robot);
    for (size_t z = 0; z < zones->count; z++) {
        const struct polygon *polygon = &zones->polygons[z];
        if (violated & (1U << z))
            continue;
        for (size_t i = 0, j = polygon->count - 1; i < polygon->count; j = i++) {
            struct point a = polygon->corners[j], b = polygon->corners[i];
            struct point closest = segment_closest_point(a, b, robot);
            if (distance(robot, closest) < body_radius_m)
                LIST_ADD(edges, closest);
            else
                add_edge(a, b, robot, radius_m, spacing_m, edges);
        }
    }
}

void zones_add_edges(const struct zones *zones, struct point robot, double radius_m,
                     double spacing_m, struct points *edges)
{
    zones_add_barriers(zones, robot, 0, radius_m, spacing_m, edges);
}

static bool is_left_of(struct point a, struct point b, struct point p)
{
    return (b.x - a.x) * (p.y - a.y) > (b.y - a.y) * (p.x - a.x);
}

unsigned zones_crossed(const struct zones *zones, struct point from, struct point to)
{
    unsigned crossed = 0;
    for (size_t z = 0; z < zones->count; z++) {
        const struct polygon *polygon = &zones->polygons[z];
        for (size_t i = 0, j = polygon->count - 1; i < polygon->count; j = i++) {
            struct point a = polygon->corners[j], b = polygon->corners[i];
            if (is_left_of(a, b, from) != is_left_of(a, b, to) &&
                is_left_of(from, to, a) != is_left_of(from, to, b))
                crossed |= 1U << z;
        }
    }
    return crossed;
}
