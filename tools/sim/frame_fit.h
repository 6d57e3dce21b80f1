/* Finds the world's frame in a loaded map, which may have any frame, so that the map can be scored.
 * It is the least-squares rigid fit of the true poses to those that the mapper was sure of. */
#pragma once
#include "common/geometry/geometry.h"

/* Zeroed, it has no pose. It owns no memory. */
struct frame_fit {
    struct point first_truth, first_estimate; /* the sums are relative to these, for precision */
    struct point truth_sum, estimate_sum;
    double count, dot_sum, cross_sum;
    double squared_shift_m2; /* the sum of the squared distances within the pairs */
};

/* Adds one pair. A pair that is far from what the earlier ones predict is left out: the robot has
 * been carried, and has not noticed yet. */
void frame_fit_add(struct frame_fit *fit, struct pose truth, struct pose estimate);
/* The pose of the world's frame in the map frame. It is exactly zero if the poses agree as they
 * are, so that a map in the world's frame gains nothing from the fit. */
struct pose frame_fit_result(const struct frame_fit *fit);
