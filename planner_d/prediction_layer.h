/* Publishes the floor prediction for display, in coarse blocks. */
#pragma once
#include "common/map/floor_prediction.h"

/* Publishes a `prediction` message. A block's chance is the mean over all of its cells. */
void prediction_layer_publish(const struct floor_prediction *prediction, double resolution_m,
                              int64_t stamp_ns, const struct publisher *out);
