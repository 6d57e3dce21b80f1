/* A route to a better path, by automatic differentiation. */
#pragma once
#include "common/messages/stage.h"

extern const struct stage OPTIMIZER_STAGE;
