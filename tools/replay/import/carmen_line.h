/* One line of a CARMEN log. */
#pragma once
#include "common/messages/message.h"

enum carmen_kind { CARMEN_FLASER, CARMEN_ROBOTLASER1, CARMEN_KINDS };
extern const char *const CARMEN_KIND_NAMES[CARMEN_KINDS];

struct carmen_scan {
    double angle_min_rad, angle_step_rad;
    double range_max_m; /* 0 if the line does not say */
    struct pose laser;
    int64_t stamp_ns; /* the ipc stamp */
    size_t count;
    float ranges_m[MESSAGE_MAX_ITEMS];
};

/* `fields` is the line after its first word. `resolution_deg` is the log's parameter, or 0. */
bool carmen_parse_scan(struct carmen_scan *scan, enum carmen_kind kind, const char *fields,
                       double resolution_deg);
