/* The lidar's serial port: finds out which model is there, starts it, and reports its bytes. */
#pragma once
#include "common/daemon/daemon.h"

extern const struct device LIDAR_DEVICE;
