/* What a lidar reports, to scans in the robot's frame. */
#pragma once
#include "common/messages/stage.h"

extern const struct stage LIDAR_STAGE;
