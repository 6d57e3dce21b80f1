#include "mapper_d/grid/scan_segments.h"

/* Returns belong to one surface if they are this close. The second limit is for returns at about
 * the same range that have dropouts between them. */
#define SAME_SURFACE_M 0.12
#define SAME_SURFACE_ACROSS_DROPOUTS_M 0.35
#define MAX_THIN_WIDTH_M 0.06
/* Further away, the beams are too far apart to tell a thin object from a person's leg. */
#define MAX_THIN_RANGE_M 3.0
/* Fewer returns cannot show that a surface is flat. */
enum { MIN_FACET_RETURNS = 4 };
/* The root mean square distance of a facet's returns from its line, in range sigmas. */
#define MAX_FACET_ROUGHNESS 1.5
/* A leg bulges by about twice this. */
#define MAX_FACET_BULGE_M 0.013

static bool is_same_surface(const struct deskewed_scan *scan, const struct point *ends, size_t a,
                            size_t b)
{
    double step_m = fabs(scan->beams.at[a].range_m - scan->beams.at[b].range_m);
    double limit_m =
        b > a + 1 && step_m < SAME_SURFACE_M ? SAME_SURFACE_ACROSS_DROPOUTS_M : SAME_SURFACE_M;
    return square(ends[a].x - ends[b].x) + square(ends[a].y - ends[b].y) < square(limit_m);
}

/* Whether a nearer object hides what lies next to the segment, which may then be wider. */
static bool is_partly_hidden(const struct deskewed_scan *scan, const struct scan_segment *segment)
{
    size_t count = scan->beams.count;
    double before_m = scan->beams.at[(segment->first + count - 1) % count].range_m;
    double after_m = scan->beams.at[(segment->last + 1) % count].range_m;
    double limit_m = segment->range_m + SAME_SURFACE_M / 2;
    return (before_m > 0 && before_m < limit_m) || (after_m > 0 && after_m < limit_m);
}

static bool is_flat_and_square_on(const struct deskewed_scan *scan,
                                  const struct scan_segment *segment)
{
    double count = 0, sum_m = 0, sum_m2 = 0;
    for (size_t i = segment->first; i <= segment->last; i++) {
        const struct deskewed_beam *beam = &scan->beams.at[i];
        if (beam->range_m <= 0)
            continue;
        double depth_m = beam->range_m * cos(beam->angle_rad - segment->bearing_rad);
        count++;
        sum_m += depth_m;
        sum_m2 += square(depth_m);
    }
    return count >= MIN_FACET_RETURNS &&
           sum_m2 / count - square(sum_m / count) <
               square(MAX_FACET_ROUGHNESS * range_sigma_m(segment->range_m));
}

/* How much nearer the middle of the segment is than its two ends, as on a person's leg. */
static double bulge_m(const struct deskewed_scan *scan, const struct scan_segment *segment)
{
    double ends_m = 0, middle_m = 0, middle_count = 0;
    size_t quarter = (segment->last - segment->first + 1) / 4;
    for (size_t i = segment->first; i <= segment->last; i++) {
        const struct deskewed_beam *beam = &scan->beams.at[i];
        double depth_m = beam->range_m * cos(beam->angle_rad - segment->bearing_rad);
        if (i == segment->first || i == segment->last) {
            ends_m += depth_m / 2;
        } else if (beam->range_m > 0 && i >= segment->first + quarter &&
                   i + quarter <= segment->last) {
            middle_m += depth_m;
            middle_count++;
        }
    }
    return middle_count ? ends_m - middle_m / middle_count : 0;
}

static struct scan_segment describe(const struct deskewed_scan *scan, const struct point *ends,
                                    size_t first, size_t last)
{
    const struct deskewed_beam *a = &scan->beams.at[first], *b = &scan->beams.at[last];
    double span_rad = wrap_angle(b->angle_rad - a->angle_rad);
    struct scan_segment segment = {first,
                                   last,
                                   SEGMENT_OTHER,
                                   a->angle_rad + span_rad / 2,
                                   (a->range_m + b->range_m) / 2,
                                   distance(ends[first], ends[last])};
    if (fabs(span_rad) > 2 * MAX_GLASS_INCIDENCE_RAD)
        segment.shape = SEGMENT_WIDE;
    else if (is_partly_hidden(scan, &segment))
        segment.shape = SEGMENT_OTHER;
    else if (segment.width_m > MAX_THIN_WIDTH_M / 2 && is_flat_and_square_on(scan, &segment) &&
             bulge_m(scan, &segment) < MAX_FACET_BULGE_M)
        segment.shape = SEGMENT_FACET;
    else if (segment.width_m < MAX_THIN_WIDTH_M && segment.range_m < MAX_THIN_RANGE_M)
        segment.shape = SEGMENT_THIN;
    return segment;
}

void scan_segments_find(struct scan_segments *segments, const struct deskewed_scan *scan)
{
    const struct deskewed_beam *beams = scan->beams.at;
    size_t count = scan->beams.count, first = count, last = count;
    segments->list.count = segments->ends.count = 0;
    for (size_t i = 0; i < count; i++)
        LIST_ADD(&segments->ends,
                 point_towards(beams[i].origin, beams[i].angle_rad, beams[i].range_m));
    for (size_t i = 0; i < count; i++) {
        if (beams[i].range_m <= 0)
            continue;
        if (first < count && !is_same_surface(scan, segments->ends.at, last, i)) {
            LIST_ADD(&segments->list, describe(scan, segments->ends.at, first, last));
            first = count;
        }
        first = first < count ? first : i;
        last = i;
    }
    if (first < count)
        LIST_ADD(&segments->list, describe(scan, segments->ends.at, first, last));
}
