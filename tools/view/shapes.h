/* Encodes the overlays of the map as JSON: paths, scans and zones. A line is a flat list x0, y0,
 * x1, y1, ... in whole centimetres. */
#pragma once
#include "common/geometry/zones.h"
#include "common/messages/message.h"

#include <stdio.h>

/* Long lines and scans are downsampled to about this many points. */
enum { SHAPES_MAX_POINTS = 400 };

/* Writes a line from coordinates in metres. The first and last points are always included. */
void shapes_write_line(struct double_array x, struct double_array y, FILE *out);
/* Writes the scan's field of view and its hits, in the robot's frame. */
void shapes_write_scan(const struct scan_message *scan, FILE *out);
/* Writes {"boundary": POLYGONS, "keep_out": POLYGONS}, in metres in the map frame. */
void shapes_write_zones(const struct zones *zones, FILE *out);
