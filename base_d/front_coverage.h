/* Tracks whether the lidar has recently covered every direction in front of the robot. The robot
 * must not drive forward into a direction that the lidar cannot see. */
#pragma once
#include "common/messages/message.h"

/* The sectors divide the 90 degrees ahead, which is all that a narrow sensor covers. */
enum { FRONT_SECTORS = 18 };

/* A zero-initialised struct has no sector covered. */
struct front_coverage {
    int64_t covered_until_ns[FRONT_SECTORS]; /* from right to left */
};

/* Updates the sectors from a `scan` message. A sector with a working beam is covered for a short
 * time. A sector with only faulty beams loses its coverage at once. */
void front_coverage_add_scan(struct front_coverage *coverage, const struct message *scan,
                             double fov_deg);

/* Whether any front sector within the field of view is not covered at `now_ns`. */
bool front_coverage_is_blind(const struct front_coverage *coverage, int64_t now_ns, double fov_deg);
