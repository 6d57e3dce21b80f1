#include "tools/lib/lockstep/pipeline.h"

#include <string.h>

const char *const STAGE_NAMES[] = {"lidar_d",     "mapper_d", "planner_d",
                                   "optimizer_d", "base_d",   "launcher"};

int pipeline_stage_from_name(const char *name)
{
    for (int stage = 0; stage <= LAUNCHER; stage++)
        if (strcmp(name, STAGE_NAMES[stage]) == 0)
            return stage;
    return -1;
}
