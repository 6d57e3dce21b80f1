/* Minimises the objective with a backtracking (Armijo) line search. For the paper's objective the
 * search direction is the negative gradient, as in the paper. For the time objective it comes from
 * preconditioned L-BFGS (Nocedal, "Updating quasi-Newton matrices with limited storage", 1980). */
#pragma once
#include "optimizer_d/objective.h"

/* Moves the inner view-points of `path`, which has 2 to MAX_VIEWS view-points in all. The objective
 * never increases. `tape` is working memory. */
void lbfgs_minimize(struct tape *tape, const struct path_problem *problem, struct poses *path,
                    int64_t max_iterations);
