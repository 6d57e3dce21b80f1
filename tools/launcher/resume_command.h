/* The command that goes on from a run that the battery has ended. */
#pragma once
#include "tools/launcher/sink.h"

/* Returns the run's own command line, with its folder as the map, quoted for a POSIX shell. Returns
 * NULL unless the battery ended the run. The caller frees the text. */
char *resume_command_after_battery(const struct run *run);
