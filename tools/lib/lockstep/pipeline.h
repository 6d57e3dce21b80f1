/* The stages as a simulator or a log player sees them: it publishes, and gives each its turn. */
#pragma once
#include "common/messages/stage.h"

/* The launcher takes turns too, so that its queue cannot overflow. */
enum stage_id { LIDAR_D, MAPPER_D, PLANNER_D, OPTIMIZER_D, BASE_D, LAUNCHER };
enum { DAEMON_COUNT = LAUNCHER, ALL_DAEMONS = (1 << DAEMON_COUNT) - 1 };
extern const char *const STAGE_NAMES[LAUNCHER + 1];

/* Starting an interpreter can take longer than any one round may. */
#define MIN_START_S 10.0

/* -1 if there is no such stage. */
int stage_named(const char *name);

struct pipeline {
    struct publisher out;
    /* Returns once the stage has worked through its input, and its output has been heard. */
    bool (*turn)(void *receiver, enum stage_id stage, int64_t stamp_ns, struct error *error);
};

static inline bool pipeline_turn(const struct pipeline *pipeline, enum stage_id stage,
                                 int64_t stamp_ns, struct error *error)
{
    return pipeline->turn(pipeline->out.receiver, stage, stamp_ns, error);
}
