/* Steps down the objective, each with a backtracking line search. For the paper's objective they
 * follow the gradient; for time they are quasi-Newton steps (L-BFGS) that move the path as a rope.
 */
#pragma once
#include "optimizer_d/objective.h"

/* Moves the path's inner view-points. The objective never rises. */
void descend(struct tape *tape, const struct problem *problem, struct poses *path, int64_t steps);
