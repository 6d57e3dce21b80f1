/* Prints the run's progress and all events to stderr. On a terminal it updates one line in place.
 * Otherwise it prints a new line every few seconds. */
#pragma once
#include "tools/launcher/sink.h"

extern const struct sink PROGRESS_SINK;
