/* The boundary and the keep-out zones, whose edges the planner and the base treat as walls. */
#pragma once
#include "common/geometry/geometry.h"

enum { ZONES_MAX = 32, ZONE_MAX_CORNERS = 64 };
#define ZONE_MAX_EDGE_M 1000.0

struct polygon {
    struct point corners[ZONE_MAX_CORNERS];
    size_t count;
};

struct zones {
    struct polygon polygons[ZONES_MAX]; /* the boundaries first */
    size_t count, boundaries;
};

/* Polygons are written "[[x, y], ...]" for one and "[[[x, y], ...], ...]" for several. */
bool polygons_check(const char *text, struct error *error);
/* Leaves `zones` as it was on an error. */
bool zones_parse(struct zones *zones, const char *boundary, const char *keep_out,
                 struct error *error);

/* A bit for each zone that the robot is on the wrong side of. */
unsigned zones_broken(const struct zones *zones, struct point robot);
/* For the zones of the settings. A start on the wrong side usually means the wrong frame. */
bool zones_check_start(const char *boundary, const char *keep_out, struct point start,
                       struct error *error);
/* Appends points, `spacing_m` apart, of the edges within `reach_m` of the robot. A zone that was
 * drawn over the robot has no edges until the robot is out of it, or it would be a cage. */
void zones_add_edges(const struct zones *zones, struct point robot, double reach_m,
                     double spacing_m, struct points *edges);
