/* Tracks whether the lidar has recently covered every direction in front of the robot. The robot
 * must not drive forward into a direction that the lidar cannot see.
 *
 * A narrow shadow to one side, as from a post on the robot, is allowed. As the robot drives, an
 * obstacle in its way drifts outwards in bearing. It comes within the range of the obstacle memory
 * before it enters such a shadow, so the collision monitor knows it. An obstacle straight ahead
 * does not drift, so no shadow is allowed there. */
#pragma once
#include "common/messages/message.h"
#include "common/settings/settings.h"

/* The front is the 90 degrees ahead, which is all that a narrow sensor covers. The sectors reach
 * further, to measure a shadow at its edge. */
enum { FRONT_SECTOR_DEG = 5, FRONT_HALF_WIDTH_DEG = 45, FRONT_SECTORS = 26 };
/* No shadow may come nearer to straight ahead than this. A point in line with a Burger's side has
 * this bearing at the range of the obstacle memory. */
enum { CLEAR_AHEAD_DEG = 10 };
enum { MAX_SHADOW_DEG = 15 };
#define FRONT_MASKED_ADVICE                                                                        \
    "hides too much of the way ahead to drive safely; move what blocks the lidar, so that it "     \
    "sees 10 degrees to each side of straight ahead, and no shadow within 45 degrees is over 15 "  \
    "degrees wide"

/* A zero-initialised struct has no sector covered. */
struct front_coverage {
    int64_t covered_until_ns[FRONT_SECTORS]; /* from right to left */
};

/* Updates the sectors from a `scan` message. A sector with a working beam is covered for a short
 * time. A sector with only faulty beams loses its coverage at once. */
void front_coverage_add_scan(struct front_coverage *coverage, const struct message *scan,
                             double fov_deg);

/* As front_coverage_add_scan, but for the directions behind a robot that drives in reverse. */
void front_coverage_add_rear_scan(struct front_coverage *coverage, const struct message *scan,
                                  double fov_deg);

/* Whether the sectors within the field of view that are not covered at `now_ns` form a shadow that
 * is not allowed. */
bool front_coverage_is_blind(const struct front_coverage *coverage, int64_t now_ns, double fov_deg);

/* Whether `lidar.mask` alone casts a shadow that is not allowed, so that the robot cannot drive. */
bool front_coverage_is_masked(const struct lidar_settings *lidar);
