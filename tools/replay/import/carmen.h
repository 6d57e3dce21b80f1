/* Imports the text logs of CARMEN, the Carnegie Mellon Robot Navigation Toolkit. Each scan line
 * has the lidar's pose, which is played as the odometry of a robot with the lidar at its centre.
 * The resulting trajectory is therefore the lidar's. */
#pragma once
#include "tools/replay/import/carmen_line.h"
#include "tools/replay/import/import.h"

/* How to play a log, as decided by the first pass. */
struct carmen_playback {
    enum carmen_kind kind;
    double range_max_m;
    bool with_odom;
};

/* First pass: chooses the kind of scan line and the usable range, and fills in `playback` and
 * `info`. Returns false if the file has no usable scans. */
bool carmen_inspect(const char *path, const struct topic_selection *choice,
                    struct carmen_playback *playback, struct log_info *info, struct error *error);
/* Second pass: sends `odom` and `sweep` messages to the listener, in the order of the file. */
bool carmen_play(const char *path, const struct carmen_playback *playback,
                 const struct listener *listener, struct error *error);
