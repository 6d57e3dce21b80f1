/* The serial driver of the lidar. It detects which model is connected, starts it, and publishes its
 * raw data as `lidar_bytes` messages. It restarts a lidar that stops sending. */
#pragma once
#include "common/daemon/daemon.h"

extern const struct device LIDAR_DEVICE;
