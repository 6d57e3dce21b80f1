#include "mapper_d/grid/sensor_model.h"

#include "common/geometry/geometry.h"

/* No one beam is surer than this, which also keeps the logarithm finite. */
#define MAX_FREE 0.7
#define MAX_OCCUPIED 0.75
/* As printed, free evidence fades to nothing at the hit; floor by a wall would stay unknown. */
#define MIN_FREE 0.55

double sensor_log_odds(double along_m, double range_m, double error_m, double off_axis)
{
    double angular = 1 - square(off_axis), free;
    if (along_m < range_m - error_m) {
        double radial = 1 - square(along_m / (range_m - error_m));
        free = clamp((1 + radial * angular) / 2, MIN_FREE, MAX_FREE);
    } else {
        double radial = min_d(square((along_m - range_m) / error_m) - 1, 0);
        free = max_d((1 + radial * angular) / 2, 1 - MAX_OCCUPIED);
    }
    return log((1 - free) / free);
}
