/* Translates the log of a run into a ROS 2 bag. docs/export.md describes the result. */
#pragma once
#include "common/util/error.h"

struct export_request {
    const char *run; /* a run's folder, or its log */
    const char *out;
    bool force, sensors_only;
};

/* Writes the bag and reports on stderr. Sets `error` unless it returns EXIT_DONE. A stop signal
 * (stop_signal.h) abandons the export. */
enum exit_status export_run(const struct export_request *request, struct error *error);
