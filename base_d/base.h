/* The core of base_d, the controller of the mobile base. It computes odometry, follows the
 * planner's path, and passes every velocity command through the watchdog and the collision monitor.
 * Each `wheels` message starts one control cycle. */
#pragma once
#include "common/messages/stage.h"

extern const struct stage BASE_STAGE;
