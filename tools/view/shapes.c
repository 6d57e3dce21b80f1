#include "tools/view/shapes.h"

/* Hits nearer together than this would be drawn on top of each other. */
#define HIT_SPACING_M 0.06

static void write_point(struct point p, bool first, FILE *out)
{
    fprintf(out, first ? "%ld,%ld" : ",%ld,%ld", lround(100 * p.x), lround(100 * p.y));
}

void shapes_write_line(struct double_array x, struct double_array y, FILE *out)
{
    size_t count = x.count < y.count ? x.count : y.count, stride = 1 + count / SHAPES_MAX_POINTS;
    putc('[', out);
    for (size_t i = 0; i < count; i++)
        if (i % stride == 0 || i == count - 1)
            write_point((struct point){x.at[i], y.at[i]}, i == 0, out);
    putc(']', out);
}

void shapes_write_scan(const struct scan_message *scan, FILE *out)
{
    struct point origin = {scan->origin_x_m, scan->origin_y_m}, last = origin;
    size_t stride = 1 + scan->ranges_m.count / SHAPES_MAX_POINTS, written = 0;
    struct float_array bearings = scan->bearings_rad;
    fprintf(out, "{\"from_rad\":%.2f,\"to_rad\":%.2f,\"range_m\":%.3g,\"hits\":[",
            bearings.count ? bearings.at[0] : 0,
            bearings.count ? bearings.at[bearings.count - 1] : 0, scan->range_max_m);
    for (size_t i = 0; i < scan->ranges_m.count; i += stride) {
        struct point hit = point_towards(origin, bearings.at[i], scan->ranges_m.at[i]);
        if (scan->ranges_m.at[i] <= 0 || distance(hit, last) < HIT_SPACING_M)
            continue;
        write_point(hit, !written++, out);
        last = hit;
    }
    fputs("]}", out);
}

static void write_polygons(const struct polygon *polygons, size_t count, FILE *out)
{
    putc('[', out);
    for (size_t z = 0; z < count; z++) {
        fputs(z ? ",[" : "[", out);
        for (size_t i = 0; i < polygons[z].count; i++)
            fprintf(out, "%s[%.10g,%.10g]", i ? "," : "", polygons[z].corners[i].x,
                    polygons[z].corners[i].y);
        putc(']', out);
    }
    putc(']', out);
}

void shapes_write_zones(const struct zones *zones, FILE *out)
{
    fputs("{\"boundary\":", out);
    write_polygons(zones->polygons, zones->boundaries, out);
    fputs(",\"keep_out\":", out);
    write_polygons(zones->polygons + zones->boundaries, zones->count - zones->boundaries, out);
    putc('}', out);
}
