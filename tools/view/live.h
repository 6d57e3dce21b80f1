/* Serves a live run, as one more client of its bus. */
#pragma once
#include "common/settings/settings.h"

/* Until a stop signal. `place` is "[HOST:]PORT". `late` is for a run that is already under way, and
 * that we may outlast. Exits on an error. */
void live_serve(const char *place, const char *bus_folder, const struct settings *settings,
                bool late);
