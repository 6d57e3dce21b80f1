/* Follows the path, keeps the robot safe and reports odometry. */
#pragma once
#include "common/messages/stage.h"

extern const struct stage BASE_STAGE;
