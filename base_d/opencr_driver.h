/* The conversation with the OpenCR: starts it up, reports `wheels`, and passes `drive` on. */
#pragma once
#include "common/daemon/daemon.h"

extern const struct device BOARD_DEVICE;
