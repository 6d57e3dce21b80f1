/* Parses one scan line (FLASER or ROBOTLASER1) of a CARMEN log. */
#pragma once
#include "common/messages/message.h"

enum carmen_kind { CARMEN_FLASER, CARMEN_ROBOTLASER1, CARMEN_KINDS };
extern const char *const CARMEN_KIND_NAMES[CARMEN_KINDS];

struct carmen_scan {
    double angle_min_rad, angle_step_rad;
    double range_max_m; /* 0 if the line does not say */
    struct pose laser;  /* in the odometry frame */
    int64_t stamp_ns;   /* the line's ipc_timestamp */
    size_t count;
    float ranges_m[MESSAGE_MAX_ITEMS];
};

/* Parses `fields`, the line after its keyword. `resolution_deg` is the log's angular resolution
 * parameter, or 0 if it has none. Returns false if the line is malformed or truncated. */
bool carmen_parse_scan(struct carmen_scan *scan, enum carmen_kind kind, const char *fields,
                       double resolution_deg);
