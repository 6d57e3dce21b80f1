/* One revolution of any lidar, and its conversion to a `scan` message in the robot frame. */
#pragma once
#include "common/messages/stage.h"

struct beam {
    double bearing_rad; /* counter-clockwise from forward */
    double range_m;     /* 0 for no reading; negative for a faulty beam */
    double age_s;       /* how long before the scan's stamp it was measured */
};

/* Release it with free(revolution.beams.at). */
struct revolution {
    struct LIST_OF(struct beam) beams; /* in the lidar frame, in any order */
    double range_min_m, range_max_m;
};

/* Marks the beams that the robot itself blocks as faulty: those in `lidar.mask`, and those that end
 * within `lidar.range_min_m`. They have not looked, so they must not count as open space. */
void revolution_mask(struct revolution *revolution, const struct lidar_settings *settings);

/* Rotates the beams into the robot frame, applies the field of view and range limits of the
 * settings, sorts the beams by bearing, and publishes them as a `scan`. It changes `revolution` in
 * place. */
void revolution_publish(struct revolution *revolution, int64_t stamp_ns,
                        const struct lidar_settings *settings, const struct publisher *out);
