/* The kinds of hazard that a world can have. A world with none is clean. */
#pragma once
#include "tools/sim/world.h"

enum hazard {
    HAZARD_GLASS,
    HAZARD_MIRROR,
    HAZARD_DARK,
    HAZARD_HIDDEN, /* something under the lidar's plane */
    HAZARD_DOOR,   /* an obstacle that comes or goes */
    HAZARD_WALKER, /* a person who walks about, or an obstacle that moves */
    HAZARD_FOLLOWER,
    HAZARD_RUG,
    HAZARD_LIDAR_GAPS,
    HAZARD_WHEEL_MISMATCH,
    HAZARD_LIDAR_YAW,
    HAZARD_LATE_STAMPS,
    HAZARD_COUNT
};
#define HAZARD_BIT(name) (1U << HAZARD_##name)

extern const char *const HAZARD_NAMES[HAZARD_COUNT];

/* Returns a bit for each kind of hazard that the world has. */
unsigned hazards_of(const struct world *world);
