/* Progress on stderr: one live line on a terminal, sparse lines otherwise; and every event. */
#pragma once
#include "tools/launcher/sink.h"

extern const struct sink PROGRESS_SINK;
