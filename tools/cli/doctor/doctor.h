/* The checks of `gradex doctor`, which tests the robot before a run: serial ports, lidar, firmware,
 * battery, disk space and, on request, a short test drive. */
#pragma once
#include "tools/cli/doctor/driver_harness.h"

/* Runs the harness for one cycle and returns the time in nanoseconds. Tests pass a function with a
 * simulated clock. */
typedef int64_t doctor_poll_fn(struct driver_harness *harness);

/* Prints one line per check to `out`, with advice for each failure. `folder` is where a run would
 * write its results. With `drive`, the robot makes a short test drive. Returns whether all checks
 * passed. */
bool doctor_examine(const struct settings *settings, const char *folder, bool drive,
                    doctor_poll_fn *poll, FILE *out);
