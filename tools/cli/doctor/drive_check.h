/* Runs the test drive of `gradex doctor --drive` safely, and reports its diagnosis. */
#pragma once
#include "tools/cli/doctor/examination.h"

/* Moves the robot, unless something is too near. Call it only after the other checks have passed.
 */
void check_drive(struct doctor *doctor);
