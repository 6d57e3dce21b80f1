/* The mission: explore, go home, done. */
#pragma once
#include "common/messages/stage.h"

extern const struct stage PLANNER_STAGE;
