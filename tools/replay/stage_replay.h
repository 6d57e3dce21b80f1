/* Gives one running stage the rounds of input that it had in a log, and may check what it makes. */
#pragma once
#include "tools/lib/lockstep/scheduler.h"
#include "tools/replay/recorded_cycles.h"

/* Whether the log says what the stage consumed. */
bool rerun_is_possible(const char *path, enum stage_id stage, struct error *error);
/* Starts the scheduler. With `check`, fails at the first output that differs from the log's. */
bool rerun(struct scheduler *scheduler, const char *path, enum stage_id stage, bool check,
           struct error *error);
