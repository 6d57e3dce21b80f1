#include "mapper_d/frontend/far_returns.h"

#include "common/messages/scan.h"
#include "mapper_d/frontend/deskewed_scan.h"

/* Before any measurement the noise is that of an LDS-02's data sheet, with the weight of a few
 * samples. The estimate then averages over the latest MAX_SAMPLES. */
#define PRIOR_NOISE 0.02
enum { PRIOR_SAMPLES = 10, MAX_SAMPLES = 2000 };
/* Neighbours whose ranges differ by more than this fraction are on different surfaces. */
#define SAME_SURFACE_FRACTION 0.15
/* The median size of a second difference of Gaussian noise, in its sigmas: 0.674 * sqrt(6). */
#define MEDIAN_BEND_SIGMAS 1.652
/* A return is compared with the median of itself and this many beams on each side. That median is
 * the return itself along a wall and at a depth edge, so neither is rejected. */
enum { NEIGHBOURS = 2, MIN_RETURNS = 3 };
#define OUTLIER_SIGMAS 3.0

static int by_value(const void *left, const void *right)
{
    float a = *(const float *)left, b = *(const float *)right;
    return (a > b) - (a < b);
}

static double median(float *values, size_t count)
{
    qsort(values, count, sizeof *values, by_value);
    return (values[(count - 1) / 2] + values[count / 2]) / 2.0;
}

/* The second difference of the ranges along a surface is mostly noise. Its median ignores corners
 * and false returns. */
static void update_noise(struct far_returns *far, struct float_array ranges)
{
    if (far->samples == 0) {
        far->noise = PRIOR_NOISE;
        far->samples = PRIOR_SAMPLES;
    }
    far->bends.count = 0;
    for (size_t i = 1; i + 1 < ranges.count; i++) {
        double own_m = ranges.at[i], limit_m = SAME_SURFACE_FRACTION * own_m;
        double before_m = ranges.at[i - 1] - own_m, after_m = ranges.at[i + 1] - own_m;
        if (own_m > NEAR_RANGE_M && fabs(before_m) < limit_m && fabs(after_m) < limit_m)
            LIST_ADD(&far->bends, (float)(fabs(before_m + after_m) / own_m));
    }
    if (!far->bends.count)
        return;
    double count = (double)far->bends.count;
    double measured = median(far->bends.at, far->bends.count) / MEDIAN_BEND_SIGMAS;
    far->noise += (measured - far->noise) * count / (far->samples + count);
    far->samples = min_d(far->samples + count, MAX_SAMPLES);
}

static bool is_outlier(struct float_array ranges, size_t i, double noise)
{
    float window[2 * NEIGHBOURS + 1];
    size_t count = 0;
    for (size_t j = i > NEIGHBOURS ? i - NEIGHBOURS : 0; j <= i + NEIGHBOURS && j < ranges.count;
         j++)
        if (ranges.at[j] > 0)
            window[count++] = ranges.at[j];
    return count < MIN_RETURNS || fabs(ranges.at[i] - median(window, count)) >
                                      OUTLIER_SIGMAS * far_range_sigma_m(ranges.at[i], noise);
}

struct scan_message far_returns_filter(struct far_returns *far, struct scan_message scan)
{
    struct float_array ranges = scan.ranges_m;
    update_noise(far, ranges);
    far->ranges_m.count = 0;
    for (size_t i = 0; i < ranges.count; i++) {
        bool is_false = ranges.at[i] > NEAR_RANGE_M && is_outlier(ranges, i, far->noise);
        LIST_ADD(&far->ranges_m, is_false ? RANGE_FAULTY : ranges.at[i]);
    }
    scan.ranges_m.at = far->ranges_m.at;
    return scan;
}

void far_returns_free(struct far_returns *far)
{
    free(far->ranges_m.at);
    free(far->bends.at);
}
