/* Splits a scan into segments, which are runs of returns from one surface, and tells their shape.
 */
#pragma once
#include "mapper_d/frontend/deskewed_scan.h"

/* Glass returns no beam that is further than this from its normal. */
#define MAX_GLASS_INCIDENCE_RAD (PI / 12)

enum segment_shape {
    SEGMENT_OTHER,
    SEGMENT_THIN,  /* it stands free and is about a cell wide or less, like the leg of a chair */
    SEGMENT_FACET, /* it is short, flat and square on to the lidar, as the return from glass is */
    SEGMENT_WIDE,  /* it spans a wider angle than the return from glass can */
};

struct scan_segment {
    size_t first, last; /* the beams at its ends; some between them may have no return */
    enum segment_shape shape;
    double bearing_rad, range_m; /* of its middle */
    double width_m;              /* between its ends */
};

/* A zeroed struct is empty. Release both lists with free. */
struct scan_segments {
    struct LIST_OF(struct scan_segment) list;
    struct points ends; /* for each beam with a return, its end */
};

/* Replaces the contents of `segments` with those of the scan. */
void scan_segments_find(struct scan_segments *segments, const struct deskewed_scan *scan);
