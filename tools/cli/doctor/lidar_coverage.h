/* Records in which directions the lidar has given a reading. Over a whole turn of the robot, every
 * direction faces a surface, so one without a reading is dead or masked. */
#pragma once
#include "common/geometry/geometry.h"

#include <stdbool.h>

enum { COVERAGE_SECTORS = 72 };

/* Zero-initialise it. */
struct lidar_coverage {
    bool has_reading[COVERAGE_SECTORS];
    int count; /* of the sectors with a reading */
};

/* Adds a scan whose points are relative to the lidar. */
static inline void lidar_coverage_add(struct lidar_coverage *coverage, const struct points *scan)
{
    for (size_t i = 0; i < scan->count; i++) {
        double turns = (atan2(scan->at[i].y, scan->at[i].x) + PI) / (2 * PI);
        bool *has_reading =
            &coverage->has_reading[(int)(turns * COVERAGE_SECTORS) % COVERAGE_SECTORS];
        coverage->count += !*has_reading;
        *has_reading = true;
    }
}
