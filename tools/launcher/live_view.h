/* Starts and stops gradex-view, the process that serves the live view. The run continues if that
 * process dies. */
#pragma once
#include "tools/launcher/sink.h"

/* Checks that the address given with --view can be listened on. Returns true if no view was
 * requested. */
bool live_view_check(const struct launch *launch, struct error *error);

/* Also links the results folder into the bus folder, so that a later viewer can read the log. */
extern const struct sink LIVE_VIEW_SINK;
