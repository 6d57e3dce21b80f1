#include "base_d/contact_signs.h"

#include "common/geometry/geometry.h"

#define MIN_SPEED_MPS 0.04  /* a slower robot is not pushing against anything */
#define BASELINE_TIME_S 3.0 /* the time constant of the baselines */
#define MIN_CRUISING_MPS 0.1
#define MAX_CRUISING_MPS2 0.2
#define MIN_LEARNED_S 0.5 /* of driving, before the load has a baseline */
/* The load is raised if it exceeds its baseline by each of these: a fraction of the baseline, a
 * multiple of its mean deviation, and a fraction of the servos' maximum torque. */
#define LOAD_RISE_FRACTION 0.5
#define LOAD_RISE_DEVIATIONS 3.0
#define MIN_LOAD_RISE 0.05
#define IMPACT_LOAD_RISES 2.5 /* an impact needs this multiple of that rise */
/* The time constant of the two sums of errors. It is long enough to span an impact, and too short
 * for a sensor's drift to add up. */
#define ERROR_MEMORY_S 0.6
/* In an impact the body loses all of its speed, though the accelerometer catches only a part. On
 * the edge of a rug it loses less than half. */
#define IMPACT_SPEED_FRACTION 0.55
#define MIN_IMPACT_MPS 0.08
#define IMPACT_WINDOW_S 0.4
#define MAX_TURN_ERROR_RAD 0.15 /* several times the scale error of the fastest turn */

static double mean_load(const struct wheels_message *wheels)
{
    return (wheels->left_load + wheels->right_load) / 2;
}

static bool is_load_raised(const struct contact_signs *signs, double load, double rises)
{
    double rise = max_d(LOAD_RISE_FRACTION * fabs(signs->load_mean),
                        max_d(LOAD_RISE_DEVIATIONS * signs->load_deviation, MIN_LOAD_RISE));
    return signs->load_learned_s >= MIN_LEARNED_S && load > signs->load_mean + rises * rise;
}

static void learn_load(struct contact_signs *signs, double load, double step_s)
{
    if (signs->load_learned_s == 0)
        signs->load_mean = load;
    signs->load_learned_s = min_d(signs->load_learned_s + step_s, BASELINE_TIME_S);
    double weight = step_s / signs->load_learned_s, error = load - signs->load_mean;
    signs->load_mean += weight * error;
    signs->load_deviation += weight * (fabs(error) - signs->load_deviation);
}

/* The mean covers only steady driving, since speeding up and braking change the load too. */
static void learn_floor(struct contact_signs *signs, double load, double speed_mps, double step_s)
{
    if (speed_mps < MIN_CRUISING_MPS ||
        fabs(speed_mps - signs->last_speed_mps) > MAX_CRUISING_MPS2 * step_s)
        return;
    signs->cruised_s = min_d(signs->cruised_s + step_s, BASELINE_TIME_S);
    signs->floor_load += step_s / signs->cruised_s * (load - signs->floor_load);
    if (signs->cruised_s >= BASELINE_TIME_S &&
        (signs->lowest_load == 0 || signs->floor_load < signs->lowest_load))
        signs->lowest_load = signs->floor_load;
}

bool contact_signs_floor_is_soft(const struct contact_signs *signs)
{
    return signs->lowest_load > 0 &&
           mean_load(&signs->last) > (1 + LOAD_RISE_FRACTION) * signs->lowest_load;
}

static bool feels_impact(struct contact_signs *signs, double reading_mps2, double speed_mps,
                         double step_s)
{
    signs->accelerometer_works |= reading_mps2 != signs->last.acceleration_mps2;
    double lost_mps =
        speed_mps - signs->last_speed_mps - (reading_mps2 - signs->bias_mps2) * step_s;
    signs->bias_mps2 -= lost_mps / BASELINE_TIME_S;
    signs->lost_speed_mps = signs->lost_speed_mps * exp(-step_s / ERROR_MEMORY_S) + lost_mps;
    return signs->accelerometer_works &&
           signs->lost_speed_mps > max_d(IMPACT_SPEED_FRACTION * speed_mps, MIN_IMPACT_MPS);
}

static bool turns_without_wheels(struct contact_signs *signs, const struct wheels_message *wheels,
                                 double step_s, double wheel_separation_m)
{
    const struct wheels_message *last = &signs->last;
    double wheels_rad =
        (wheels->right_m - last->right_m - (wheels->left_m - last->left_m)) / wheel_separation_m;
    signs->turn_error_rad = signs->turn_error_rad * exp(-step_s / ERROR_MEMORY_S) +
                            wrap_angle(wheels->yaw - last->yaw - wheels_rad);
    return fabs(signs->turn_error_rad) > MAX_TURN_ERROR_RAD;
}

void contact_signs_update(struct contact_signs *signs, const struct wheels_message *wheels,
                          double speed_mps, double step_s, double wheel_separation_m)
{
    bool impact = feels_impact(signs, wheels->acceleration_mps2, speed_mps, step_s);
    bool pivots = turns_without_wheels(signs, wheels, step_s, wheel_separation_m);
    if (wheels->imu_frozen || signs->last.imu_frozen) {
        impact = pivots = false;
        signs->lost_speed_mps = signs->turn_error_rad = 0;
    }
    bool loaded = is_load_raised(signs, mean_load(wheels), 1);
    bool pushing = is_load_raised(signs, mean_load(wheels), IMPACT_LOAD_RISES);
    signs->impact_window_s = impact ? IMPACT_WINDOW_S : signs->impact_window_s - step_s;
    signs->pushing = pushing && speed_mps >= MIN_SPEED_MPS;
    if (speed_mps < MIN_SPEED_MPS)
        signs->sign = BOARD_QUIET;
    else if (pushing && (signs->impact_window_s > 0 || signs->sign == BOARD_IMPACT))
        signs->sign = BOARD_IMPACT;
    else
        signs->sign = loaded || pivots ? BOARD_RESISTANCE : BOARD_QUIET;
    if (speed_mps >= MIN_SPEED_MPS && !loaded)
        learn_load(signs, mean_load(wheels), step_s);
    learn_floor(signs, mean_load(wheels), speed_mps, step_s);
    signs->last = *wheels;
    signs->last_speed_mps = speed_mps;
}

void contact_signs_dismiss(struct contact_signs *signs)
{
    signs->load_mean = mean_load(&signs->last);
    signs->sign = BOARD_QUIET;
    signs->pushing = false;
}

void contact_signs_skip(struct contact_signs *signs, const struct wheels_message *wheels,
                        double speed_mps)
{
    signs->last = *wheels;
    signs->last_speed_mps = speed_mps;
    signs->lost_speed_mps = signs->turn_error_rad = signs->impact_window_s = 0;
    signs->sign = BOARD_QUIET;
    signs->pushing = false;
}
