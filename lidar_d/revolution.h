/* One turn of any lidar, mounted, cropped and published as a scan. */
#pragma once
#include "common/messages/stage.h"

struct beam {
    double bearing_rad, range_m, age_s;
};

struct turn {
    struct LIST_OF(struct beam) beams; /* in the lidar's own frame, in any order */
    double range_min_m, range_max_m;
};

/* Reorders and overwrites the beams. */
void turn_publish(struct turn *turn, int64_t stamp_ns, const struct lidar_settings *settings,
                  const struct publisher *out);
