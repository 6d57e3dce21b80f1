/* The core of lidar_d. It converts lidar data into `scan` messages in the robot frame. The input is
 * raw bytes from a real lidar, or `sweep` messages from the simulator or a log. */
#pragma once
#include "common/messages/stage.h"

extern const struct stage LIDAR_STAGE;
