/* A bounded sample of a log's scans: the short runs of consecutive scans in which the view changes
 * most. It does not look at odometry, which may be wrong. */
#pragma once
#include "common/geometry/geometry.h"
#include "common/messages/message.h"

enum { CLIP_SCANS = 48, CLIP_BEAMS = 240, MAX_CLIPS = 20 };

/* A sweep that is thinned to at most CLIP_BEAMS beams. */
struct clip_scan {
    int64_t middle_ns; /* the time of the middle of the sweep */
    double angle_min_rad, angle_step_rad;
    double first_s, time_step_s; /* beam i is at first_s + i * time_step_s after the middle */
    double range_min_m, range_max_m;
    size_t count;
    float ranges_m[CLIP_BEAMS];
};

struct clip {
    struct clip_scan scans[CLIP_SCANS];
    size_t count;
    double change; /* summed over the scans: the share of beams whose range has changed */
};

/* Starts zeroed. It is large, so keep it off the stack. */
struct scan_clips {
    struct clip kept[MAX_CLIPS], open;
    size_t count; /* of `kept` */
};

/* Takes the next `sweep` message of the log. */
void scan_clips_add(struct scan_clips *clips, const struct message *message);
/* Ends the open clip, and keeps it if it is among the best. Call it after the last sweep. */
void scan_clips_close(struct scan_clips *clips);
