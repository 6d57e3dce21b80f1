#include "mapper_d/frontend/lidar_calibration.h"

/* These are added to each step's standard deviations. Good matches then have equal weights, so the
 * error that one match adds to two consecutive steps cancels. */
#define FLOOR_SIGMA_M 0.01
#define FLOOR_SIGMA_RAD 0.005
/* A step with a larger chi squared is slip, or a wrong match. */
#define MAX_CHI2 9.0
/* A wrong position of the lidar also looks like sideways motion, in proportion to the turn. So the
 * mounting angle is fitted only to steps that curve less than this. */
#define MAX_CURVATURE_RAD_PER_M 1.0
/* The mounting angle is significant above this angle, plus that of this sideways error over the
 * distance that it was measured on. */
#define MIN_YAW_RAD radians(0.5)
#define SIDEWAYS_ERROR_M 0.04
#define MAX_YAW_RAD radians(20)
/* The delay is significant above this time, plus that of this heading error at the root of the
 * summed squared changes of the turn rate. */
#define MIN_DELAY_S 0.015
#define HEADING_ERROR_RAD 0.02
#define MAX_DELAY_S 0.5
/* It must also explain this fraction of the variance of the heading errors. */
#define MIN_EXPLAINED_FRACTION 0.3
/* A turn rate is computed only over at least this time. */
#define MIN_DURATION_S 0.05
/* A larger difference of heading in one step is not explained by a delay. */
#define MAX_TURN_RESIDUAL_RAD 0.2

/* The new correction. It stays zero until the fit exceeds `threshold`, and then follows it. */
static double correction_of(struct scalar_fit fit, double current, double threshold, double limit)
{
    double value = fit.moment / fit.weight;
    return current != 0 || fabs(value) > threshold ? clamp(value, -limit, limit) : 0;
}

/* The weight of this fit is the distance over which the lidar measured the sideways motion. */
static void update_yaw(struct lidar_calibration *calibration, struct motion_comparison step)
{
    double length_m = hypot(step.odometry.x, step.odometry.y);
    if (fabs(step.odometry.yaw) >= MAX_CURVATURE_RAD_PER_M * length_m)
        return;
    struct mat3 of_position = mat3_propagate(mat3_diagonal(1, 1, 0), step.covariance);
    struct mat3 information =
        mat3_inverse(mat3_sum(of_position, mat3_from_sigmas(FLOOR_SIGMA_M, 1)));
    struct pose residual = {step.lidar.x - step.odometry.x, step.lidar.y - step.odometry.y, 0};
    if (mat3_quadratic_form(information, residual) > MAX_CHI2)
        return;
    struct pose right = {step.odometry.y / length_m, -step.odometry.x / length_m, 0};
    struct pose gain = mat3_apply(mat3_scaled(information, square(FLOOR_SIGMA_M)), right);
    double weight = length_m * (gain.x * right.x + gain.y * right.y);
    struct scalar_fit *fit = &calibration->yaw_fit;
    fit->moment += gain.x * residual.x + gain.y * residual.y + weight * calibration->yaw_rad;
    fit->weight += weight;
    if (fit->weight > SIDEWAYS_ERROR_M / MAX_YAW_RAD)
        calibration->yaw_rad = correction_of(
            *fit, calibration->yaw_rad, MIN_YAW_RAD + SIDEWAYS_ERROR_M / fit->weight, MAX_YAW_RAD);
}

/* The turn rate is taken from the lidar. Noise in odometry would be in both sides of the fit, and
 * would look like a delay. */
static void update_delay(struct lidar_calibration *calibration, struct motion_comparison step)
{
    if (step.duration_s < MIN_DURATION_S)
        return;
    double turn_rad_s = step.lidar.yaw / step.duration_s;
    double slowing_rad_s = calibration->last_turn_rad_s - turn_rad_s;
    calibration->last_turn_rad_s = turn_rad_s;
    double residual_rad = wrap_angle(step.lidar.yaw - step.odometry.yaw);
    if (isnan(slowing_rad_s) || fabs(residual_rad) > MAX_TURN_RESIDUAL_RAD)
        return;
    double weight = 1 / (1 + step.covariance.at[2][2] / square(FLOOR_SIGMA_RAD));
    double uncorrected_rad = residual_rad + slowing_rad_s * calibration->delay_s;
    struct scalar_fit *fit = &calibration->delay_fit;
    fit->moment += weight * slowing_rad_s * uncorrected_rad;
    fit->weight += weight * square(slowing_rad_s);
    calibration->delay_squares += weight * square(uncorrected_rad);
    if (fit->weight > square(HEADING_ERROR_RAD / MAX_DELAY_S) &&
        square(fit->moment) > MIN_EXPLAINED_FRACTION * fit->weight * calibration->delay_squares)
        calibration->delay_s =
            correction_of(*fit, calibration->delay_s,
                          MIN_DELAY_S + HEADING_ERROR_RAD / sqrt(fit->weight), MAX_DELAY_S);
}

void lidar_calibration_update(struct lidar_calibration *calibration, struct motion_comparison step)
{
    update_yaw(calibration, step);
    update_delay(calibration, step);
}
