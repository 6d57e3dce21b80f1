/* The serial driver of the OpenCR motor board. It identifies the board, calibrates the gyro,
 * publishes `wheels` 20 times a second, and sends each `drive` command with a heartbeat. It
 * reconnects after an unplug or a reset. */
#pragma once
#include "common/daemon/daemon.h"

extern const struct device OPENCR_DEVICE;
