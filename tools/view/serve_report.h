/* Serves the report of a finished run. If the run was interrupted and has no report, the report is
 * rebuilt from its log. */
#pragma once
#include "common/settings/settings.h"

/* Serves on `listen_address`, which is "[HOST:]PORT", until a stop signal arrives. `path` is the
 * run's folder, log or report. Exits on bad input. */
void serve_report(const char *listen_address, const char *path,
                  const struct view_settings *settings);
