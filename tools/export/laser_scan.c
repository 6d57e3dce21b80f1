#include "tools/export/laser_scan.h"

#include "common/messages/scan.h"

/* Bearings closer than this are equal but for their rounding to 32 bits. */
#define SAME_BEARING_RAD 1e-5
/* A step of the layout gets no range if the nearest beam is more than this many steps away. */
#define MAX_OFFSET_STEPS 0.75
/* Neighbouring ranges that differ by less than this fraction lie on one surface. */
#define SAME_SURFACE_FRACTION 0.1

/* The counter-clockwise angle from one bearing to another, from 0 to 2 pi. */
static double angle_between(double from_rad, double to_rad)
{
    double angle = wrap_angle(to_rad - from_rad);
    return angle < -SAME_BEARING_RAD ? angle + 2 * PI : angle;
}

static size_t previous_beam(const struct scan_message *scan, size_t beam)
{
    return (beam ? beam : scan->bearings_rad.count) - 1;
}

static double gap_before(const struct scan_message *scan, size_t beam)
{
    return angle_between(scan->bearings_rad.at[previous_beam(scan, beam)],
                         scan->bearings_rad.at[beam]);
}

static int by_value(const void *left, const void *right)
{
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

static double median_gap_rad(const struct scan_message *scan)
{
    size_t count = scan->bearings_rad.count;
    double *gaps = xcalloc(count, sizeof *gaps);
    for (size_t i = 0; i < count; i++)
        gaps[i] = gap_before(scan, i);
    qsort(gaps, count, sizeof *gaps, by_value);
    double median = gaps[(count - 1) / 2];
    free(gaps);
    return median;
}

/* Returns the beam after the largest jump in time or, without times, after the oddest gap. */
static size_t find_seam(const struct scan_message *scan, double step_rad)
{
    const float *ages = scan->ages_s.at;
    size_t seam = 0;
    double largest = scan->ages_s.count ? 0 : SAME_BEARING_RAD;
    for (size_t i = 0; i < scan->bearings_rad.count; i++) {
        double jump = scan->ages_s.count ? fabsf(ages[i] - ages[previous_beam(scan, i)])
                                         : fabs(gap_before(scan, i) - step_rad);
        if (jump > largest) {
            largest = jump;
            seam = i;
        }
    }
    return seam;
}

struct beam_layout beam_layout_of(const struct scan_message *scan)
{
    double step_rad = scan->bearings_rad.count > 1 ? median_gap_rad(scan) : 0;
    if (step_rad < SAME_BEARING_RAD)
        return (struct beam_layout){0};
    size_t seam = find_seam(scan, step_rad);
    double span_rad = 2 * PI - gap_before(scan, seam);
    double steps = clamp(round(span_rad / step_rad), 1, MESSAGE_MAX_ITEMS - 1);
    return (struct beam_layout){scan->bearings_rad.at[seam], span_rad / steps, (size_t)steps + 1};
}

static int by_count(const void *left, const void *right)
{
    const struct beam_layout *a = left, *b = right;
    if (a->count != b->count)
        return a->count < b->count ? -1 : 1;
    int order = by_value(&a->first_rad, &b->first_rad);
    return order ? order : by_value(&a->step_rad, &b->step_rad);
}

struct beam_layout beam_layout_typical(struct beam_layouts *layouts)
{
    if (!layouts->count)
        return (struct beam_layout){0};
    qsort(layouts->at, layouts->count, sizeof *layouts->at, by_count);
    return layouts->at[layouts->count / 2];
}

/* Returns the first beam at or counter-clockwise of the bearing, by binary search. */
static size_t beam_after(const struct scan_message *scan, double bearing_rad)
{
    size_t low = 0, high = scan->bearings_rad.count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (scan->bearings_rad.at[middle] < bearing_rad)
            low = middle + 1;
        else
            high = middle;
    }
    return low < scan->bearings_rad.count ? low : 0;
}

/* The nearest beam alone would move a wall by up to half a step, which is 5 cm at 3.5 m for an
 * LDS-02. So ranges are interpolated along a surface, but never across an edge. */
static float range_at(const struct scan_message *scan, double bearing_rad, double step_rad)
{
    size_t after = beam_after(scan, bearing_rad), before = previous_beam(scan, after);
    double to_after = angle_between(bearing_rad, scan->bearings_rad.at[after]);
    double to_before = angle_between(scan->bearings_rad.at[before], bearing_rad);
    float near_m = scan->ranges_m.at[to_before < to_after ? before : after];
    float far_m = scan->ranges_m.at[to_before < to_after ? after : before];
    double near_rad = min_d(to_before, to_after), gap_rad = to_before + to_after;
    if (near_rad > MAX_OFFSET_STEPS * step_rad || near_m < 0)
        return NAN;
    if (near_m == RANGE_NO_READING)
        return INFINITY;
    if (near_rad < SAME_BEARING_RAD || gap_rad > 2 * MAX_OFFSET_STEPS * step_rad ||
        fabsf(far_m - near_m) > SAME_SURFACE_FRACTION * near_m)
        return near_m;
    return (float)(near_m + (far_m - near_m) * near_rad / gap_rad);
}

/* Draws a line through the ages of the beams at the quartiles. Those near the ends are not used,
 * because they may lie on the other side of this scan's seam. */
static void fit_times(const struct scan_message *scan, struct laser_scan *out)
{
    size_t count = scan->ages_s.count;
    if (count < 2)
        return;
    size_t first = beam_after(scan, out->layout.first_rad - SAME_BEARING_RAD);
    size_t a = (first + count / 4) % count, b = (first + 3 * count / 4) % count;
    double a_rad = angle_between(out->layout.first_rad, scan->bearings_rad.at[a]);
    double b_rad = angle_between(out->layout.first_rad, scan->bearings_rad.at[b]);
    double s_per_rad = b_rad - a_rad >= out->layout.step_rad / 2
                           ? (scan->ages_s.at[a] - scan->ages_s.at[b]) / (b_rad - a_rad)
                           : 0;
    out->time_step_s = s_per_rad * out->layout.step_rad;
    out->first_age_s = scan->ages_s.at[a] + s_per_rad * a_rad;
}

struct laser_scan laser_scan_resample(const struct scan_message *scan, struct beam_layout layout)
{
    struct laser_scan out = {layout, .range_min_m = scan->range_min_m,
                             .range_max_m = scan->range_max_m,
                             .ranges_m = xcalloc(layout.count, sizeof(float))};
    for (size_t i = 0; i < layout.count; i++) {
        double bearing_rad = wrap_angle(layout.first_rad + (double)i * layout.step_rad);
        out.ranges_m[i] = scan->ranges_m.count ? range_at(scan, bearing_rad, layout.step_rad) : NAN;
    }
    fit_times(scan, &out);
    return out;
}
