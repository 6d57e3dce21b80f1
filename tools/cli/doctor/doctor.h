/* Checks the robot before a run. */
#pragma once
#include "tools/cli/doctor/driver_harness.h"

/* How time passes: hookup_turn, unless a test has a clock of its own. */
typedef int64_t doctor_turn(struct hookup *hookup);

/* Prints a line for each check, with the mend for each failure. `folder` is where results will go.
 * With `drive`, the robot moves 0.3 m. Returns whether all is well. */
bool doctor_examine(const struct settings *settings, const char *folder, bool drive,
                    doctor_turn *turn, FILE *out);
