/* Serves the web view of a run in progress. The viewer is an ordinary client of the run's bus. */
#pragma once
#include "common/settings/settings.h"

/* Serves on `listen_address`, which is "[HOST:]PORT", until a stop signal arrives. Set
 * `attached_late` if the run started without this viewer: it then reads the log first, and keeps
 * serving after the run ends. Exits on an error. */
void live_serve(const char *listen_address, const char *bus_folder, const struct settings *settings,
                bool attached_late);
