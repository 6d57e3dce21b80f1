/* What is drawn over the map, as JSON. A line is a flat list of x and y in whole centimetres. */
#pragma once
#include "common/geometry/zones.h"
#include "common/messages/message.h"

#include <stdio.h>

/* A long line is thinned to about this many points. */
enum { SHAPE_MAX_POINTS = 400 };

void shape_write_line(struct double_array x, struct double_array y, FILE *out);
/* The scan's field of view and its hits, in the robot's frame. */
void shape_write_scan(const struct scan_message *scan, FILE *out);
/* {"boundary": POLYGONS, "keep_out": POLYGONS}, in metres as in the settings. */
void shape_write_zones(const struct zones *zones, FILE *out);
