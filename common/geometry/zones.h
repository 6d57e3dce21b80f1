/* Geofencing: boundary polygons that the robot must stay inside, and keep-out polygons that it must
 * stay outside. The planner and the base treat their edges as walls. Coordinates are metres in the
 * map frame. */
#pragma once
#include "common/geometry/geometry.h"

enum { ZONES_MAX = 32, ZONE_MAX_CORNERS = 64, ZONE_NAME_SIZE = 48 };
#define ZONE_MAX_EDGE_M 1000.0

struct polygon {
    struct point corners[ZONE_MAX_CORNERS];
    size_t count;
};

struct zones {
    struct polygon polygons[ZONES_MAX]; /* the boundaries, then the keep-out zones */
    size_t count, boundaries;           /* the numbers of all polygons and of boundary polygons */
};

/* Checks that `text` is one polygon, "[[x, y], ...]", a list of them, "[[[x, y], ...], ...]", or
 * empty. */
bool zones_check_syntax(const char *text, struct error *error);
/* Parses the boundaries and the keep-out zones. On an error, `zones` is unchanged. */
bool zones_parse(struct zones *zones, const char *boundary, const char *keep_out,
                 struct error *error);

/* Returns a mask with bit i set if the robot violates polygon i: it is outside that boundary, or
 * inside that keep-out zone. */
unsigned zones_violated(const struct zones *zones, struct point robot);
/* Fails if the start position violates a zone from the settings. That usually means that the zones
 * were given in the wrong frame. */
bool zones_check_start(const char *boundary, const char *keep_out, struct point start,
                       struct error *error);
/* Writes the name of polygon `index` for a message, such as "keep-out zone 2". */
void zones_name(const struct zones *zones, size_t index, char name[ZONE_NAME_SIZE]);
/* The nearest point at which the robot violates no zone. It is the robot's own position if that is
 * allowed. Returns false if the zones leave no such point. */
bool zones_nearest_exit(const struct zones *zones, struct point robot, struct point *exit);
/* Appends points along the zone edges within `radius_m` of the robot, at most `spacing_m` apart. A
 * zone that the robot violates is skipped, because its edges would trap the robot on the wrong
 * side. */
void zones_add_edges(const struct zones *zones, struct point robot, double radius_m,
                     double spacing_m, struct points *edges);
/* Like zones_add_edges, for a collision check of a disc of `body_radius_m`. An edge that the disc
 * overlaps gives only its nearest point. The disc can then move along the edge or away from it, but
 * no closer. */
void zones_add_barriers(const struct zones *zones, struct point robot, double body_radius_m,
                        double radius_m, double spacing_m, struct points *edges);
/* The set of zones, as for zones_violated, with an edge that the line between two points crosses.
 */
unsigned zones_crossed(const struct zones *zones, struct point from, struct point to);
