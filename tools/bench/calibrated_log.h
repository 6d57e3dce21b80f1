/* Opens a recording for a benchmark in the way that `gradex replay` does. */
#pragma once
#include "common/util/flags.h"
#include "tools/replay/sensor_source.h"

/* Opens the log, and fills in `settings` from the defaults, the log, its calibration and the
 * assignments of --set. Prints what the calibration found. */
bool calibrated_log_open(struct sensor_source *source, const char *path,
                         const struct topic_selection *choice, const struct words *assignments,
                         struct settings *settings, struct error *error);
