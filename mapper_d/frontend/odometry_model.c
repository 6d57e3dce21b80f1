#include "mapper_d/frontend/odometry_model.h"

/* Errors are random walks. No odometry is taken to be better than this after a metre or radian. */
#define MIN_SHIFT_M 0.01
#define MIN_TURN_RAD 0.005
/* The noise level is that of about this much recent motion, in metres and radians. */
#define NOISE_MEMORY 10.0
/* Turning on the spot shifts the robot as much as this many metres a radian would. */
#define TURN_SHIFTS 0.2
/* Most of a fit's stated variance is in the walls, and the same from one scan to the next. */
#define FRESH_SHARE 0.4
/* One bump counts as this many variances at most. */
#define BUMP 25.0
/* A stride tells nothing unless it is this long, and the lidar measured it this well. */
#define AT_REST 0.005
#define TELLING_M 0.02
#define TELLING_RAD 0.007

struct calibration calibration_unknown(void)
{
    return (struct calibration){.covariance = matrix_of_errors(0.03, radians(0.1))};
}

void odometry_model_init(struct odometry_model *model)
{
    *model = (struct odometry_model){
        calibration_unknown(), {0.3 * square(MIN_SHIFT_M), 0.3}, {0.3 * square(MIN_TURN_RAD), 0.3}};
}

struct matrix odometry_sensitivity(struct stride stride)
{
    struct pose motion = stride.motion;
    return (struct matrix){
        {{motion.x, 0, 0}, {motion.y, 0, 0}, {0, motion.yaw, stride.duration_s}}};
}

struct pose odometry_corrected(const struct odometry_model *model, struct stride stride)
{
    return pose_plus(stride.motion,
                     matrix_apply(odometry_sensitivity(stride), model->calibration.value));
}

/* How much motion there was to go wrong. */
static double exposure(struct stride stride, double turn_weight)
{
    return hypot(stride.motion.x, stride.motion.y) + turn_weight * fabs(stride.motion.yaw) +
           0.001 * stride.duration_s;
}

/* Odometry that comes late reports no motion now, and twice as much next time. */
static double recent_exposure(const struct odometry_model *model, struct stride stride,
                              double turn_weight)
{
    return max_d(exposure(stride, turn_weight), exposure(model->last, turn_weight));
}

struct matrix odometry_noise(const struct odometry_model *model, struct stride stride)
{
    double shift = max_d(model->shift.squares / model->shift.motion, square(MIN_SHIFT_M));
    double turn = max_d(model->turn.squares / model->turn.motion, square(MIN_TURN_RAD));
    shift *= recent_exposure(model, stride, TURN_SHIFTS);
    return matrix_diagonal(shift, shift, turn * recent_exposure(model, stride, 1));
}

static void learn_noise(struct noise_level *level, double surprise, double lidar_variance,
                        double wheel_variance, double motion)
{
    double kept = 1 / (1 + motion / NOISE_MEMORY);
    double own = min_d(square(surprise), BUMP * (lidar_variance + wheel_variance)) -
                 FRESH_SHARE * lidar_variance;
    level->squares = max_d(kept * level->squares + own, 0);
    level->motion = kept * level->motion + motion;
}

void odometry_learn_noise(struct odometry_model *model, struct stride stride, struct pose measured,
                          struct matrix covariance)
{
    struct pose surprise = pose_minus(measured, odometry_corrected(model, stride));
    struct matrix wheels = odometry_noise(model, stride);
    struct matrix other = matrix_sum(
        covariance, matrix_mapped(odometry_sensitivity(stride), model->calibration.covariance));
    double other_shift = other.at[0][0] + other.at[1][1],
           turned = recent_exposure(model, stride, 1);
    if (turned > AT_REST && other_shift < square(TELLING_M))
        learn_noise(&model->shift, hypot(surprise.x, surprise.y), other_shift, wheels.at[0][0],
                    recent_exposure(model, stride, TURN_SHIFTS));
    if (turned > AT_REST && other.at[2][2] < square(TELLING_RAD))
        learn_noise(&model->turn, surprise.yaw, other.at[2][2], wheels.at[2][2], turned);
    model->last = stride;
}
