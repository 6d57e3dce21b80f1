/* Serves the report of a run that is over; for one that was interrupted, it is made from the log.
 */
#pragma once
#include "common/settings/settings.h"

/* Until a stop signal. `path` is the run's folder or its log. Exits on bad input. */
void past_serve(const char *place, const char *path, const struct view_settings *settings);
