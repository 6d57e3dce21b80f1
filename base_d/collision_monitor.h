/* The last word on every command, whoever wanted it: the robot's limits, and room to stop. */
#pragma once
#include "common/geometry/geometry.h"
#include "common/settings/settings.h"

struct velocity {
    double speed_mps, turn_rps;
};

/* The command nearest to `wanted` that may follow `last` after `step_s`, among the obstacles
 * `around` the robot. A disc can always turn on the spot. */
struct velocity guard_command(const struct settings *settings, struct velocity wanted,
                              struct velocity last, double step_s, const struct points *around);
