#include "common/geometry/zones.h"

#include <string.h>

static bool take(const char **text, char wanted)
{
    *text += strspn(*text, " \t");
    if (**text != wanted)
        return false;
    *text += wanted != '\0';
    return true;
}

static bool take_number(const char **text, double *value)
{
    char *end;
    *value = strtod(*text, &end);
    bool ok = end != *text && fabs(*value) <= 1e5;
    *text = end;
    return ok;
}

static bool take_corner(const char **text, struct point *corner)
{
    return take(text, '[') && take_number(text, &corner->x) && take(text, ',') &&
           take_number(text, &corner->y) && take(text, ']');
}

/* Corners on one line enclose nothing: as a boundary, they would silently hold nothing in. */
static bool has_an_inside(const struct polygon *polygon)
{
    struct point a = polygon->corners[0];
    for (size_t i = 2; i < polygon->count; i++) {
        struct point b = polygon->corners[i - 1], c = polygon->corners[i];
        if (fabs((b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x)) > 1e-6)
            return true;
    }
    return false;
}

static bool take_polygon(const char **text, struct zones *zones)
{
    if (zones->count == ZONES_MAX || !take(text, '['))
        return false;
    struct polygon *polygon = &zones->polygons[zones->count++];
    polygon->count = 0;
    do {
        if (polygon->count == ZONE_MAX_CORNERS ||
            !take_corner(text, &polygon->corners[polygon->count++]))
            return false;
    } while (take(text, ','));
    for (size_t i = 0, j = polygon->count - 1; i < polygon->count; j = i++)
        if (distance(polygon->corners[i], polygon->corners[j]) > ZONE_MAX_EDGE_M)
            return false;
    return take(text, ']') && has_an_inside(polygon);
}

static bool take_polygons(const char *text, struct zones *zones)
{
    const char *probe = text;
    int depth = 0;
    while (take(&probe, '['))
        depth++;
    if (depth < 2)
        return (depth == 0 || take(&probe, ']')) && take(&probe, '\0');
    if (depth == 2)
        return take_polygon(&text, zones) && take(&text, '\0');
    take(&text, '[');
    do {
        if (!take_polygon(&text, zones))
            return false;
    } while (take(&text, ','));
    return take(&text, ']') && take(&text, '\0');
}

bool zones_parse(struct zones *zones, const char *boundary, const char *keep_out,
                 struct error *error)
{
    struct zones parsed = {0};
    bool ok = take_polygons(boundary, &parsed);
    parsed.boundaries = parsed.count;
    if (!ok || !take_polygons(keep_out, &parsed))
        return fail(error,
                    "not polygons; write [[x, y], [x, y], [x, y]] with 3 to %d corners, not all in "
                    "line, and edges up to %g m, or a list of up to %d such",
                    ZONE_MAX_CORNERS, ZONE_MAX_EDGE_M, ZONES_MAX);
    *zones = parsed;
    return true;
}

bool polygons_check(const char *text, struct error *error)
{
    struct zones zones;
    return zones_parse(&zones, "", text, error);
}

static bool contains(const struct polygon *polygon, struct point p)
{
    bool inside = false;
    for (size_t i = 0, j = polygon->count - 1; i < polygon->count; j = i++) {
        struct point a = polygon->corners[i], b = polygon->corners[j];
        if ((a.y > p.y) != (b.y > p.y) && p.x < a.x + (b.x - a.x) * (p.y - a.y) / (b.y - a.y))
            inside = !inside;
    }
    return inside;
}

unsigned zones_broken(const struct zones *zones, struct point robot)
{
    unsigned broken = 0;
    for (size_t i = 0; i < zones->count; i++)
        if (contains(&zones->polygons[i], robot) != (i < zones->boundaries))
            broken |= 1U << i;
    return broken;
}

bool zones_check_start(const char *boundary, const char *keep_out, struct point start,
                       struct error *error)
{
    struct zones zones;
    if (!zones_parse(&zones, boundary, keep_out, error))
        return false;
    unsigned broken = zones_broken(&zones, start);
    return !broken ||
           fail(error,
                "the robot starts at %g, %g in the map, which is %s; move the zone or the start",
                start.x, start.y,
                (size_t)__builtin_ctz(broken) < zones.boundaries ? "outside mission.boundary"
                                                                 : "inside mission.keep_out");
}

static void add_edge(struct point a, struct point b, struct point robot, double reach_m,
                     double spacing_m, struct points *edges)
{
    double steps = ceil(distance(a, b) / spacing_m) + 1, span = reach_m / spacing_m + 2;
    double nearest = segment_closest_fraction(a, b, robot) * steps;
    int last = (int)min_d(steps, nearest + span);
    for (int step = (int)max_d(0, nearest - span); step <= last; step++) {
        struct point p = point_lerp(a, b, step / steps);
        if (distance(p, robot) <= reach_m)
            LIST_ADD(edges, p);
    }
}

void zones_add_edges(const struct zones *zones, struct point robot, double reach_m,
                     double spacing_m, struct points *edges)
{
    unsigned broken = zones_broken(zones, robot);
    for (size_t z = 0; z < zones->count; z++) {
        const struct polygon *polygon = &zones->polygons[z];
        if (broken >> z & 1)
            continue;
        for (size_t i = 0, j = polygon->count - 1; i < polygon->count; j = i++)
            add_edge(polygon->corners[j], polygon->corners[i], robot, reach_m, spacing_m, edges);
    }
}
