#include "tools/sim/frame_fit.h"

/* Each pose gives a second point this far ahead, so that a robot at rest fixes the rotation too. */
#define ARM_M 1.0
#define MAX_RESIDUAL_M 1.0
/* The frames are the same if the root mean square distance within the pairs is below this. */
#define SAME_FRAME_M 0.15

static void add_point(struct frame_fit *fit, struct point truth, struct point estimate)
{
    struct point a = {truth.x - fit->first_truth.x, truth.y - fit->first_truth.y};
    struct point b = {estimate.x - fit->first_estimate.x, estimate.y - fit->first_estimate.y};
    fit->count++;
    fit->truth_sum = (struct point){fit->truth_sum.x + a.x, fit->truth_sum.y + a.y};
    fit->estimate_sum = (struct point){fit->estimate_sum.x + b.x, fit->estimate_sum.y + b.y};
    fit->dot_sum += a.x * b.x + a.y * b.y;
    fit->cross_sum += a.x * b.y - a.y * b.x;
    fit->squared_shift_m2 += square(distance(truth, estimate));
}

void frame_fit_add(struct frame_fit *fit, struct pose truth, struct pose estimate)
{
    if (fit->count == 0) {
        fit->first_truth = position(truth);
        fit->first_estimate = position(estimate);
    } else if (distance(point_from_frame(frame_fit_result(fit), position(truth)),
                        position(estimate)) > MAX_RESIDUAL_M) {
        return;
    }
    struct point ahead = {ARM_M, 0};
    add_point(fit, position(truth), position(estimate));
    add_point(fit, point_from_frame(truth, ahead), point_from_frame(estimate, ahead));
}

struct pose frame_fit_result(const struct frame_fit *fit)
{
    double n = fit->count;
    if (fit->squared_shift_m2 <= n * square(SAME_FRAME_M))
        return (struct pose){0, 0, 0};
    struct point a = {fit->truth_sum.x / n, fit->truth_sum.y / n};
    struct point b = {fit->estimate_sum.x / n, fit->estimate_sum.y / n};
    double yaw = atan2(fit->cross_sum - n * (a.x * b.y - a.y * b.x),
                       fit->dot_sum - n * (a.x * b.x + a.y * b.y));
    struct point turned =
        point_from_frame((struct pose){0, 0, yaw},
                         (struct point){fit->first_truth.x + a.x, fit->first_truth.y + a.y});
    return (struct pose){fit->first_estimate.x + b.x - turned.x,
                         fit->first_estimate.y + b.y - turned.y, yaw};
}
