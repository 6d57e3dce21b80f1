/* Replays one stage: gives it the same inputs, in the same cycles, as it had in a log. It can also
 * check the outputs against the log, which is how the regression test works. */
#pragma once
#include "tools/lib/lockstep/scheduler.h"
#include "tools/replay/recorded_cycles.h"

/* Returns whether the log records which inputs the stage consumed. If not, the error says why. */
bool stage_replay_is_possible(const char *path, enum stage_id stage, struct error *error);
/* Starts the scheduler and plays every cycle. With `check`, it fails at the first output that
 * differs from the log. */
bool stage_replay_run(struct scheduler *scheduler, const char *path, enum stage_id stage,
                      bool check, struct error *error);
