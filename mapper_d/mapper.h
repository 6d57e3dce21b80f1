/* The mapping stage. It runs graph-based SLAM (slam.h) on scans and odometry, and publishes the
 * robot's pose, its trajectory, the log-odds occupancy grid and the boundariness map. */
#pragma once
#include "common/messages/stage.h"

extern const struct stage MAPPER_STAGE;
