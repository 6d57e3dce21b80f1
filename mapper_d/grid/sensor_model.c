#include "mapper_d/grid/sensor_model.h"

#include "common/geometry/geometry.h"

/* One beam never gives a higher probability than these. This also keeps the logarithm finite. */
#define MAX_P_FREE 0.7
#define MAX_P_OCCUPIED 0.75
/* In the published model, the evidence of free space falls to zero at the hit. Without this lower
 * limit, the cells next to a wall would stay unknown. */
#define MIN_P_FREE 0.55

double sensor_model_log_odds(double along_m, double range_m, double error_m, double off_axis)
{
    double angular = 1 - square(off_axis), p_free;
    if (along_m < range_m - error_m) {
        double radial = 1 - square(along_m / (range_m - error_m));
        p_free = clamp((1 + radial * angular) / 2, MIN_P_FREE, MAX_P_FREE);
    } else {
        double radial = min_d(square((along_m - range_m) / error_m) - 1, 0);
        p_free = max_d((1 + radial * angular) / 2, 1 - MAX_P_OCCUPIED);
    }
    return log((1 - p_free) / p_free);
}
