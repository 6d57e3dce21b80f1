/* The launcher's side of the live view: it starts and stops gradex-view, and goes on without it. */
#pragma once
#include "tools/launcher/sink.h"

/* Whether the view could be served where the launch says; true if it wants none. */
bool live_view_check(const struct launch *launch, struct error *error);

extern const struct sink LIVE_VIEW_SINK;
