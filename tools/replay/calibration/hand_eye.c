#include "tools/replay/calibration/hand_eye.h"

#include "common/util/stamp.h"
#include "tools/replay/calibration/sign_test.h"

#include <complex.h>

/* The lag is searched up to 2 s either way, and then finely around the best. */
#define COARSE_LAG_S 0.1
#define FINE_LAG_S 0.01
enum { COARSE_LAGS = 20, FINE_LAGS = 7, REWEIGHTINGS = 4 };
/* Smaller errors are common in sound logs, and mapper_d corrects them as it goes. */
#define MIN_LAG_S 0.15
#define MIN_YAW_RAD radians(8)
/* A shorter lag counts too, if the robot turns by this much during it in one step of twenty. */
#define MIN_LAG_TURN_RAD 0.08
#define BRISK_SHARE 0.05
/* A wrong position counts as a flaw of its own from this distance. */
#define MIN_LONE_SHIFT_M 0.15
/* Odometry is not interpolated over a longer gap. */
#define MAX_GAP_S 1.1
/* Sound odometry and scan matching differ by this much in a step, plus a share of the motion. */
#define TOLERANCE_M 0.015
#define TOLERANCE_RAD 0.02
#define TOLERANCE_OF_DISTANCE 0.1
#define TOLERANCE_OF_TURN 0.15
/* The prior on the lidar's position, about the stated one, and the furthest that it is moved. */
#define POSITION_SIGMA_M 0.2
#define MAX_SHIFT_M 0.7
/* A coordinate is replaced if it is off by this, plus two standard deviations. */
#define MIN_SHIFT_M 0.02
/* A step's agreement runs from 0 to 1. A smaller difference than this is a tie. */
#define TIE 0.25
/* The mean agreement of the moving steps, below which odometry is broken in some other way. */
#define MIN_AGREEMENT 0.35

struct hand_eye_problem {
    const struct lidar_steps *steps;
    const struct odom_fixes *odometry;
    struct hand_eye stated;
    struct step_pair *pairs; /* scratch, one for each step */
};

/* One step as both sensors saw it. Positions are complex numbers, so a product is a rotation. With
 * the mounting's rotation r and its shift p from the stated position,
 * r * lidar = wheels + lever * p. */
struct step_pair {
    bool known; /* odometry covers the step */
    bool moving;
    double complex lidar, wheels, lever;
    double weight;    /* the inverse of the squared tolerance of the position */
    double turn_chi2; /* the squared difference of the turns, in tolerances */
};

struct candidate {
    struct hand_eye value;
    double agreement; /* summed over the steps */
    double position_sigma_m;
};

static double norm2(double complex z)
{
    return square(creal(z)) + square(cimag(z));
}

static double complex rotation(double angle_rad)
{
    return CMPLX(cos(angle_rad), sin(angle_rad));
}

static bool odometry_at(const struct odom_fixes *odometry, int64_t stamp_ns, struct pose *pose)
{
    size_t low = 0, high = odometry->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (odometry->at[middle].stamp_ns <= stamp_ns)
            low = middle + 1;
        else
            high = middle;
    }
    if (low == 0 || low == odometry->count)
        return false;
    const struct odom_fix *before = &odometry->at[low - 1], *after = &odometry->at[low];
    double gap_s = seconds(after->stamp_ns - before->stamp_ns);
    *pose = pose_lerp(before->pose, after->pose, seconds(stamp_ns - before->stamp_ns) / gap_s);
    return gap_s <= MAX_GAP_S;
}

static struct step_pair pair_up(const struct hand_eye_problem *problem, size_t index,
                                struct hand_eye value)
{
    const struct lidar_step *step = &problem->steps->at[index];
    struct pose from, to;
    if (!odometry_at(problem->odometry, step->from_ns - nanoseconds(value.lag_s), &from) ||
        !odometry_at(problem->odometry, step->to_ns - nanoseconds(value.lag_s), &to))
        return (struct step_pair){0};
    struct pose wheels = pose_relative(from, to), stated = problem->stated.mount;
    double sign = value.mirrored ? -1 : 1, turn_rad = sign * step->motion.yaw;
    struct step_pair pair = {.lidar = CMPLX(step->motion.x, sign * step->motion.y),
                             .lever = rotation(turn_rad) - 1};
    pair.wheels = CMPLX(wheels.x, wheels.y) + pair.lever * CMPLX(stated.x, stated.y);
    double length_m = sqrt(norm2(pair.lidar));
    pair.moving = length_m > 2 * TOLERANCE_M || fabs(turn_rad) > 2 * TOLERANCE_RAD;
    bool frozen = pair.moving && wheels.x == 0 && wheels.y == 0 && wheels.yaw == 0;
    pair.known = !frozen;
    pair.weight =
        1 / (square(TOLERANCE_M + TOLERANCE_OF_DISTANCE * length_m) + square(2 * step->sigma_m));
    pair.turn_chi2 = square(wrap_angle(turn_rad - wheels.yaw) /
                            (TOLERANCE_RAD + TOLERANCE_OF_TURN * fabs(turn_rad)));
    return pair;
}

static double agreement_of(const struct step_pair *pair, double complex r, double complex p)
{
    double chi2 = pair->weight * norm2(r * pair->lidar - pair->wheels - pair->lever * p);
    return pair->known ? 1 / (1 + chi2 + pair->turn_chi2) : 0;
}

/* The weight before there is a mounting: it compares lengths, which need no rotation. */
static double first_agreement_of(const struct step_pair *pair)
{
    double chi2 = pair->weight * square(sqrt(norm2(pair->lidar)) - sqrt(norm2(pair->wheels)));
    return pair->known ? 1 / (1 + chi2 + pair->turn_chi2) : 0;
}

/* Fits the mounting for the lag and handedness of `value`. The position is always fitted, so that
 * an error in it is not taken for another flaw. */
static struct candidate fit_mount(const struct hand_eye_problem *problem, struct hand_eye value,
                                  bool fit_yaw)
{
    struct step_pair *pairs = problem->pairs;
    size_t count = problem->steps->count;
    for (size_t i = 0; i < count; i++)
        pairs[i] = pair_up(problem, i, value);
    struct pose stated = problem->stated.mount;
    double complex r = rotation(stated.yaw), p = 0;
    double information = 0, agreement = 0;
    for (int round = 0; round < REWEIGHTINGS; round++) {
        double complex lever_lidar = 0, lever_wheels = 0, lidar_wheels = 0;
        information = 1 / square(POSITION_SIGMA_M);
        for (const struct step_pair *pair = pairs; pair < pairs + count; pair++) {
            double weight =
                pair->weight * square(round ? agreement_of(pair, r, p) : first_agreement_of(pair));
            information += weight * norm2(pair->lever);
            lever_lidar += weight * conj(pair->lever) * pair->lidar;
            lever_wheels += weight * conj(pair->lever) * pair->wheels;
            lidar_wheels += weight * conj(pair->lidar) * pair->wheels;
        }
        if (fit_yaw)
            r = rotation(carg(lidar_wheels - conj(lever_lidar) * lever_wheels / information));
        p = (r * lever_lidar - lever_wheels) / information;
        p *= MAX_SHIFT_M / max_d(cabs(p), MAX_SHIFT_M);
    }
    for (size_t i = 0; i < count; i++)
        agreement += agreement_of(&pairs[i], r, p);
    value.mount =
        (struct pose){stated.x + creal(p), stated.y + cimag(p), fit_yaw ? carg(r) : stated.yaw};
    return (struct candidate){value, agreement, 1 / sqrt(information)};
}

/* Tries lags on both sides of the candidate's, nearest first. */
static struct candidate search_lag(const struct hand_eye_problem *problem, struct candidate best,
                                   bool fit_yaw, double step_s, int steps)
{
    struct hand_eye centre = best.value;
    for (int i = 1; i <= steps; i++) {
        for (int side = -1; side <= 1; side += 2) {
            struct hand_eye value = {centre.lag_s + side * i * step_s, centre.mirrored};
            struct candidate other = fit_mount(problem, value, fit_yaw);
            best = other.agreement > best.agreement ? other : best;
        }
    }
    return best;
}

static struct candidate search(const struct hand_eye_problem *problem, unsigned unknowns)
{
    struct candidate best = {.agreement = -1};
    bool fit_yaw = unknowns & HAND_EYE_YAW;
    for (int flip = 0; flip <= (unknowns & HAND_EYE_MIRROR ? 1 : 0); flip++) {
        struct hand_eye value = {problem->stated.lag_s, problem->stated.mirrored != flip};
        struct candidate other = fit_mount(problem, value, fit_yaw);
        if (unknowns & HAND_EYE_LAG) {
            other = search_lag(problem, other, fit_yaw, COARSE_LAG_S, COARSE_LAGS);
            other = search_lag(problem, other, fit_yaw, FINE_LAG_S, FINE_LAGS);
        }
        best = other.agreement > best.agreement ? other : best;
    }
    return best;
}

static double agreement_with(const struct hand_eye_problem *problem, const struct step_pair *pair,
                             struct pose mount)
{
    struct pose stated = problem->stated.mount;
    return agreement_of(pair, rotation(mount.yaw), CMPLX(mount.x - stated.x, mount.y - stated.y));
}

/* Only steps that odometry covers under both values vote, so gaps favour neither. */
static bool is_clearly_better(const struct hand_eye_problem *problem, struct hand_eye value,
                              struct hand_eye rival)
{
    struct sign_test test = {0};
    for (size_t i = 0; i < problem->steps->count; i++) {
        struct step_pair ours = pair_up(problem, i, value), theirs = pair_up(problem, i, rival);
        if (ours.known && theirs.known)
            sign_test_add(&test,
                          agreement_with(problem, &ours, value.mount) -
                              agreement_with(problem, &theirs, rival.mount),
                          TIE);
    }
    return sign_test_passes(test);
}

static bool explains_motion(const struct hand_eye_problem *problem, struct hand_eye value)
{
    double agreement = 0, moving = 0;
    for (size_t i = 0; i < problem->steps->count; i++) {
        struct step_pair pair = pair_up(problem, i, value);
        if (pair.known && pair.moving) {
            agreement += agreement_with(problem, &pair, value.mount);
            moving++;
        }
    }
    return agreement > MIN_AGREEMENT * moving;
}

static bool lag_matters(const struct lidar_steps *steps, double lag_s)
{
    double brisk = 0;
    for (size_t i = 0; i < steps->count; i++) {
        const struct lidar_step *step = &steps->at[i];
        double turn_rad_s = step->motion.yaw / seconds(step->to_ns - step->from_ns);
        brisk += fabs(turn_rad_s * lag_s) >= MIN_LAG_TURN_RAD;
    }
    return fabs(lag_s) >= MIN_LAG_S || brisk > BRISK_SHARE * (double)steps->count;
}

static bool differs_from_stated(const struct hand_eye_problem *problem, struct hand_eye a,
                                unsigned part)
{
    struct hand_eye b = problem->stated;
    if (part == HAND_EYE_MIRROR)
        return a.mirrored != b.mirrored;
    if (part == HAND_EYE_YAW)
        return fabs(wrap_angle(a.mount.yaw - b.mount.yaw)) >= MIN_YAW_RAD;
    return lag_matters(problem->steps, a.lag_s - b.lag_s);
}

/* Backward elimination: each part goes back to its stated value, unless the best fit without it is
 * clearly worse. Returns the parts that remain. */
static unsigned eliminate(const struct hand_eye_problem *problem, unsigned unknowns,
                          struct candidate *best)
{
    unsigned flaws = 0;
    for (unsigned part = HAND_EYE_MIRROR; part <= HAND_EYE_LAG; part <<= 1) {
        if (!differs_from_stated(problem, best->value, part)) {
            unknowns &= part == HAND_EYE_MIRROR ? ~part : ~0U;
            continue;
        }
        struct candidate without = search(problem, unknowns & ~part);
        if (is_clearly_better(problem, best->value, without.value)) {
            flaws |= part;
        } else {
            unknowns &= ~part;
            *best = without;
        }
    }
    return flaws;
}

static bool is_misplaced(const struct hand_eye_problem *problem, struct hand_eye value)
{
    struct hand_eye rival = value;
    rival.mount.x = problem->stated.mount.x;
    rival.mount.y = problem->stated.mount.y;
    return distance(position(value.mount), position(rival.mount)) >= MIN_LONE_SHIFT_M &&
           is_clearly_better(problem, value, rival);
}

static struct hand_eye corrected(const struct hand_eye_problem *problem, struct candidate best,
                                 unsigned flaws)
{
    struct hand_eye value = problem->stated;
    struct pose mount = best.value.mount;
    value.mirrored = best.value.mirrored;
    if (flaws & HAND_EYE_LAG)
        value.lag_s = best.value.lag_s;
    if (flaws & HAND_EYE_YAW)
        value.mount.yaw = mount.yaw;
    if (flaws & (HAND_EYE_YAW | HAND_EYE_MIRROR) || is_misplaced(problem, best.value)) {
        double least_m = MIN_SHIFT_M + 2 * best.position_sigma_m;
        value.mount.x = fabs(mount.x - value.mount.x) > least_m ? mount.x : value.mount.x;
        value.mount.y = fabs(mount.y - value.mount.y) > least_m ? mount.y : value.mount.y;
    }
    return value;
}

struct hand_eye hand_eye_estimate(const struct lidar_steps *steps,
                                  const struct odom_fixes *odometry, struct hand_eye stated,
                                  unsigned unknowns)
{
    struct hand_eye_problem problem = {steps, odometry, stated,
                                       xcalloc(steps->count, sizeof(struct step_pair))};
    struct candidate best = search(&problem, unknowns);
    unsigned flaws = eliminate(&problem, unknowns, &best);
    struct hand_eye found =
        explains_motion(&problem, best.value) ? corrected(&problem, best, flaws) : stated;
    free(problem.pairs);
    return found;
}
