/* `gradex ctl goto`: sends a `goal` message, and waits for the planner's answer. */
#pragma once
#include "common/bus/bus.h"
#include "common/geometry/places.h"

/* Prints the answer, and returns the exit status. */
int ctl_goto(struct bus *bus, struct place place);
