/* Scans and odometry to the pose, the log-odds map and the boundariness map. */
#pragma once
#include "common/messages/stage.h"

extern const struct stage MAPPER_STAGE;
