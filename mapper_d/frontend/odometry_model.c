#include "mapper_d/frontend/odometry_model.h"

/* Standard deviations of the calibration before the robot has moved. */
#define PRIOR_SCALE_SIGMA 0.03
#define PRIOR_BIAS_SIGMA_RAD_S radians(0.1)
/* The random errors are random walks. These are their lowest standard deviations after one metre or
 * radian of motion. */
#define MIN_SIGMA_M 0.01
#define MIN_SIGMA_RAD 0.005
/* The noise level is a mean over about this much recent motion, in metres plus radians. */
#define NOISE_MEMORY 10.0
/* The initial noise level has the weight of this much motion. */
#define INITIAL_MOTION 0.3
/* Turning by one radian causes as much position error as driving this many metres. */
#define TRANSLATION_M_PER_RAD 0.2
/* Each second counts as this much motion, so that the noise is not zero at rest. */
#define MOTION_PER_S 0.001
/* Only this fraction of a scan match's variance is independent from scan to scan. The rest is the
 * error of the map, which cancels between two scans. */
#define INDEPENDENT_FRACTION 0.4
/* One outlier, such as a collision, counts as at most this many variances. */
#define MAX_INNOVATION_CHI2 25.0
/* A step is used only if it has this much motion, and the lidar measured it this precisely. */
#define MIN_MOTION 0.005
#define MAX_LIDAR_SIGMA_M 0.02
#define MAX_LIDAR_SIGMA_RAD 0.007
/* Far less than one tick of an encoder, in metres or radians. */
#define STANDING_STEP 1e-6

bool odometry_stands(struct pose step)
{
    return hypot(step.x, step.y) < STANDING_STEP && fabs(step.yaw) < STANDING_STEP;
}

struct calibration_estimate odometry_calibration_prior(void)
{
    return (struct calibration_estimate){
        .covariance = mat3_diagonal(square(PRIOR_SCALE_SIGMA), square(PRIOR_SCALE_SIGMA),
                                    square(PRIOR_BIAS_SIGMA_RAD_S))};
}

void odometry_model_init(struct odometry_model *model)
{
    *model = (struct odometry_model){
        .calibration = odometry_calibration_prior(),
        .translation = {INITIAL_MOTION * square(MIN_SIGMA_M), INITIAL_MOTION},
        .rotation = {INITIAL_MOTION * square(MIN_SIGMA_RAD), INITIAL_MOTION},
    };
}

struct mat3 odometry_sensitivity(struct odom_delta delta)
{
    struct pose motion = delta.motion;
    return (struct mat3){{{motion.x, 0, 0}, {motion.y, 0, 0}, {0, motion.yaw, delta.duration_s}}};
}

struct pose odometry_correction(struct mat3 sensitivity, struct odometry_calibration calibration)
{
    double correction[3];
    for (int row = 0; row < 3; row++)
        correction[row] = sensitivity.at[row][0] * calibration.distance_scale +
                          sensitivity.at[row][1] * calibration.turn_scale +
                          sensitivity.at[row][2] * calibration.gyro_bias_rad_s;
    return (struct pose){correction[0], correction[1], correction[2]};
}

struct pose odometry_corrected(const struct odometry_model *model, struct odom_delta delta)
{
    struct mat3 sensitivity = odometry_sensitivity(delta);
    struct pose motion =
        pose_plus(delta.motion, odometry_correction(sensitivity, model->calibration.value));
    return mat3_apply(mat3_rotation(-model->lidar.yaw_rad), motion);
}

int64_t odometry_scan_time_ns(const struct odometry_model *model, int64_t stamp_ns)
{
    return stamp_ns - nanoseconds(model->lidar.delay_s);
}

/* The amount of motion, to which the variance of the random error is proportional. */
static double motion_amount(struct odom_delta delta, double turn_weight)
{
    return hypot(delta.motion.x, delta.motion.y) + turn_weight * fabs(delta.motion.yaw) +
           MOTION_PER_S * delta.duration_s;
}

/* The larger amount of this step and the last. Late odometry reports no motion in one step, and
 * twice as much in the next. */
static double recent_motion_amount(const struct odometry_model *model, struct odom_delta delta,
                                   double turn_weight)
{
    return max_d(motion_amount(delta, turn_weight), motion_amount(model->last_delta, turn_weight));
}

struct mat3 odometry_noise(const struct odometry_model *model, struct odom_delta delta)
{
    double translation =
        max_d(model->translation.squared_errors / model->translation.motion, square(MIN_SIGMA_M));
    double rotation =
        max_d(model->rotation.squared_errors / model->rotation.motion, square(MIN_SIGMA_RAD));
    translation *= recent_motion_amount(model, delta, TRANSLATION_M_PER_RAD);
    return mat3_diagonal(translation, translation,
                         rotation * recent_motion_amount(model, delta, 1));
}

static void update_noise_level(struct noise_level *level, double innovation, double lidar_variance,
                               double wheel_variance, double motion)
{
    double decay = 1 / (1 + motion / NOISE_MEMORY);
    double squared_innovation =
        min_d(square(innovation), MAX_INNOVATION_CHI2 * (lidar_variance + wheel_variance));
    double due_to_odometry = squared_innovation - INDEPENDENT_FRACTION * lidar_variance;
    level->squared_errors = max_d(decay * level->squared_errors + due_to_odometry, 0);
    level->motion = decay * level->motion + motion;
}

void odometry_update_noise(struct odometry_model *model, struct odom_delta delta,
                           struct pose measured, struct mat3 covariance)
{
    struct pose innovation = pose_minus(measured, odometry_corrected(model, delta));
    struct mat3 wheels = odometry_noise(model, delta);
    /* The uncertainty of the calibration is counted with the lidar's: it is not odometry noise. */
    struct mat3 lidar = mat3_sum(
        covariance, mat3_propagate(odometry_sensitivity(delta), model->calibration.covariance));
    double lidar_position_variance = lidar.at[0][0] + lidar.at[1][1];
    double motion = recent_motion_amount(model, delta, 1);
    if (motion > MIN_MOTION && lidar_position_variance < square(MAX_LIDAR_SIGMA_M))
        update_noise_level(&model->translation, hypot(innovation.x, innovation.y),
                           lidar_position_variance, wheels.at[0][0],
                           recent_motion_amount(model, delta, TRANSLATION_M_PER_RAD));
    if (motion > MIN_MOTION && lidar.at[2][2] < square(MAX_LIDAR_SIGMA_RAD))
        update_noise_level(&model->rotation, innovation.yaw, lidar.at[2][2], wheels.at[2][2],
                           motion);
    model->last_delta = delta;
}
