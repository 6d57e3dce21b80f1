/* The command line that all data sources (simulator, emulator and log player) have in common.
 * The launcher starts a source as
 *   PROGRAM BUS_FOLDER SPEED EXPECTED_STAGES OPTIONAL_STAGES [ARGUMENT...]
 * where each set of stages is a bit mask, indexed by stage_id. */
#pragma once
#include "tools/lib/lockstep/scheduler.h"

/* The index in argv of the first ARGUMENT. */
enum { SOURCE_FIRST_ARGUMENT = 5 };

/* Parses the arguments, loads the run's settings, catches stop signals and opens the bus. The
 * caller closes scheduler->bus with bus_close. */
void source_args_open_or_exit(int argc, char **argv, struct settings *settings,
                              struct scheduler *scheduler);

/* A simulator's last argument may be this, followed by X,Y,YAW: a start that no stage knows. */
#define SOURCE_START_OPTION "--start="
/* If there is such an argument, removes it and makes it the mapper's origin in this process's own
 * settings. Returns whether there was. */
bool source_args_take_start(int *argc, char **argv, struct settings *settings);
