/* The chain of stages (daemons) as a data source sees it in lockstep. The source, which is a
 * simulator or a log player, publishes sensor data and then runs the stages one at a time. */
#pragma once
#include "common/messages/stage.h"

/* The launcher is scheduled like a stage, so that its input queue cannot overflow. */
enum stage_id { LIDAR_D, MAPPER_D, PLANNER_D, OPTIMIZER_D, BASE_D, LAUNCHER };
enum { DAEMON_COUNT = LAUNCHER, ALL_DAEMONS = (1 << DAEMON_COUNT) - 1 };
extern const char *const STAGE_NAMES[LAUNCHER + 1];

/* The shortest start-up timeout. Starting an interpreter can take longer than a cycle may. */
#define MIN_START_S 10.0

/* Returns the stage_id with this name, or -1 if there is none. */
int pipeline_stage_from_name(const char *name);

struct pipeline {
    struct publisher out; /* sends the source's messages to the stages */
    bool (*run_stage)(void *receiver, enum stage_id stage, int64_t stamp_ns, struct error *error);
};

/* Runs one processing cycle of the stage at time `stamp_ns`. Returns when the stage has processed
 * its input and its output has been delivered. Returns false if the stage does not answer. */
static inline bool pipeline_run_stage(const struct pipeline *pipeline, enum stage_id stage,
                                      int64_t stamp_ns, struct error *error)
{
    return pipeline->run_stage(pipeline->out.receiver, stage, stamp_ns, error);
}
