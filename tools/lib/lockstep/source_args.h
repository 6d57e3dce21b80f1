/* What every program that conducts a run starts with. The launcher calls one as
 *   PROGRAM BUS_FOLDER SPEED EXPECTED_STAGES OPTIONAL_STAGES [ARGUMENT...]
 * where the stages are sets of bits. */
#pragma once
#include "tools/lib/lockstep/scheduler.h"

enum { SOURCE_FIRST_ARGUMENT = 5 };

/* Reads the run's settings, catches signals and opens the bus; release it with bus_close. */
void source_open_or_exit(int argc, char **argv, struct settings *settings,
                         struct scheduler *scheduler);
