#include "base_d/servo_check.h"

/* Two scans are compared while a wheel has rolled between these distances from the first. */
#define MIN_STRETCH_M 0.025
#define MAX_STRETCH_M 0.12
/* The misfit of two scans is the mean squared difference of their ranges, from 0 to 1. A difference
 * counts as at most MAX_RESIDUAL_M, so that edges and people have little weight. */
#define MAX_RESIDUAL_M 0.06
#define MAX_MISFIT 0.45  /* a motion with a larger misfit is not the true one */
#define CLEAR_MISFIT 0.2 /* one motion is clearly better than another by this much */
/* A fault ends the run, so it must be no accident of few directions. With N directions in common,
 * it must beat correct servos by FAULT_MARGIN / sqrt(N), and slipping wheels by half of that. The
 * first margin is about five standard errors. */
#define FAULT_MARGIN 2.4
#define MIN_TURN_DIFFERENCE_RAD 0.1 /* that the gyro can judge */
/* A start at full acceleration adds about 0.2 to the agreement, or takes that much away. */
#define MIN_AGREEMENT 0.05
#define REST_TIME_S 0.5 /* the time constant of the accelerometer's reading at rest */
/* The robot may cover its clearance in this time. It is several times the delay of a scan. */
#define APPROACH_S 1.5
#define MIN_SPEED_MPS 0.03
/* The speed is limited only for this distance, because a bare corridor never ends the check. */
#define MAX_SLOW_M 0.4
enum { BINS = 120, MIN_BINS = 15 };

/* A way to fit the servos is a set of these bits; 0 is the correct one. */
enum { LEFT_BACKWARDS = 1, RIGHT_BACKWARDS = 2, EXCHANGED = 4, FITTINGS = 8 };
/* Correct servos give other motions too: the wheels spin while the robot stands, or they skid and
 * give a part of the turn. That part rises from 0 in steps, and past 1 for an error in timing. */
enum {
    SKID_STEPS = 16,
    STANDING = FITTINGS,
    SKIDDING,
    MOTIONS = SKIDDING + SKID_STEPS * 5 / 4 + 1
};
enum { ALL_WRONG = (1 << FITTINGS) - 2 }; /* as a value of `ruled_out` */

static bool has_ended(const struct servo_check *check)
{
    return check->fault || check->ruled_out == ALL_WRONG;
}

void servo_check_add_wheels(struct servo_check *check, const struct wheels_message *wheels,
                            int64_t stamp_ns, double step_s)
{
    struct wheels_message last = check->last;
    check->last = *wheels;
    if (step_s <= 0) {
        check->reference.count = check->history.added = 0;
        check->rest_mps2 = check->rolled_m > 0 ? check->rest_mps2 : wheels->acceleration_mps2;
        last = *wheels;
    }
    double left_m = wheels->left_m - last.left_m, right_m = wheels->right_m - last.right_m;
    struct board_travel *travel = &check->travel;
    travel->left_m += left_m;
    travel->right_m += right_m;
    travel->gyro_rad = wrap_angle(travel->gyro_rad + wheels->yaw - last.yaw);
    check->rolled_m += max_d(fabs(left_m), fabs(right_m));
    odom_history_add(&check->history, stamp_ns,
                     (struct pose){travel->left_m, travel->right_m, travel->gyro_rad});
    if (step_s <= 0)
        return;
    double speed_mps = (left_m + right_m) / 2 / step_s;
    double acceleration_mps2 = wheels->acceleration_mps2 - check->rest_mps2;
    if (left_m == 0 && right_m == 0)
        check->rest_mps2 += acceleration_mps2 * step_s / REST_TIME_S;
    if (!wheels->imu_frozen)
        check->agreement += (speed_mps - check->speed_mps) * acceleration_mps2;
    check->speed_mps = speed_mps;
}

static struct board_travel travel_at(const struct servo_check *check, int64_t stamp_ns)
{
    struct pose stored = odom_history_at(&check->history, stamp_ns);
    return (struct board_travel){stored.x, stored.y, stored.yaw};
}

static void collect_returns(const struct servo_check *check, const struct message *message,
                            struct travel_scan *returns)
{
    const struct scan_message *scan = &message->scan;
    struct point origin = {scan->origin_x_m, scan->origin_y_m};
    returns->travel = travel_at(check, message->stamp_ns);
    returns->count = 0;
    size_t stride = (scan->ranges_m.count + SERVO_CHECK_BEAMS - 1) / SERVO_CHECK_BEAMS;
    for (size_t i = 0; i < scan->ranges_m.count; i += stride) {
        double age_s = scan->ages_s.count ? scan->ages_s.at[i] : 0;
        if (scan->ranges_m.at[i] > 0)
            returns->at[returns->count++] = (struct travel_point){
                point_towards(origin, scan->bearings_rad.at[i], scan->ranges_m.at[i]),
                travel_at(check, message->stamp_ns - nanoseconds(age_s))};
    }
}

/* The robot's pose at `travel`, relative to the reference scan, if the servos have that fitting. */
static struct pose predict(const struct servo_check *check, int fitting, struct board_travel travel)
{
    const struct board_travel *from = &check->reference.travel;
    int bits = fitting < FITTINGS ? fitting : 0;
    double left_m = (travel.left_m - from->left_m) * (bits & LEFT_BACKWARDS ? -1 : 1);
    double right_m = (travel.right_m - from->right_m) * (bits & RIGHT_BACKWARDS ? -1 : 1);
    double turn_rad = (right_m - left_m) / check->wheel_separation_m * (bits & EXCHANGED ? -1 : 1);
    if (fitting == STANDING)
        left_m = right_m = turn_rad = 0;
    else if (fitting >= SKIDDING)
        turn_rad *= (double)(fitting - SKIDDING) / SKID_STEPS;
    return pose_after_arc((struct pose){0, 0, 0}, (left_m + right_m) / 2, turn_rad);
}

/* Fills `ranges_m` with the mean range in each direction from the reference pose, or with 0. */
static void bin_returns(const struct servo_check *check, int fitting,
                        const struct travel_scan *returns, double ranges_m[BINS])
{
    int counts[BINS] = {0};
    for (size_t i = 0; i < returns->count; i++) {
        struct point p =
            point_from_frame(predict(check, fitting, returns->at[i].travel), returns->at[i].point);
        size_t bin = (size_t)((atan2(p.y, p.x) + PI) / (2 * PI) * BINS) % BINS;
        ranges_m[bin] += (hypot(p.x, p.y) - ranges_m[bin]) / ++counts[bin];
    }
}

/* Returns NAN if the scans overlap too little, so that every comparison with it is false. Sets
 * `*common` to the number of directions that both have. */
static double misfit(const struct servo_check *check, int fitting, const struct travel_scan *now,
                     int *common)
{
    double before_m[BINS] = {0}, now_m[BINS] = {0}, sum = 0;
    bin_returns(check, fitting, &check->reference, before_m);
    bin_returns(check, fitting, now, now_m);
    int count = 0;
    for (int bin = 0; bin < BINS; bin++) {
        if (before_m[bin] > 0 && now_m[bin] > 0) {
            sum += min_d(square((now_m[bin] - before_m[bin]) / MAX_RESIDUAL_M), 1);
            count++;
        }
    }
    *common = count;
    return count < MIN_BINS ? NAN : sum / count;
}

/* Whether the gyro has measured the turn of correct servos, and not that of this fitting. */
static bool gyro_contradicts(const struct servo_check *check, int fitting,
                             struct board_travel travel)
{
    double told_rad = predict(check, 0, travel).yaw,
           driven_rad = predict(check, fitting, travel).yaw;
    double gyro_rad = travel.gyro_rad - check->reference.travel.gyro_rad;
    return !check->last.imu_frozen &&
           fabs(wrap_angle(told_rad - driven_rad)) > MIN_TURN_DIFFERENCE_RAD &&
           fabs(wrap_angle(gyro_rad - told_rad)) < fabs(wrap_angle(gyro_rad - driven_rad));
}

static bool has_one_reversed(int fitting)
{
    return !(fitting & LEFT_BACKWARDS) != !(fitting & RIGHT_BACKWARDS);
}

/* One stretch does not tell all fittings apart, so the text names only what was seen. If one wheel
 * has hardly rolled, even its direction is unknown. */
static const char *describe(const struct servo_check *check, int fitting, const double *misfits,
                            struct board_travel travel)
{
    for (int rival = 1; rival < FITTINGS; rival++)
        if (has_one_reversed(rival) != has_one_reversed(fitting) &&
            misfits[rival] < misfits[fitting] + CLEAR_MISFIT)
            return "the robot does not move as told: one wheel servo is reversed, or the servos "
                   "are "
                   "swapped; `gradex doctor --drive` tells which";
    struct pose told = predict(check, 0, travel), driven = predict(check, fitting, travel);
    if (has_one_reversed(fitting))
        return "one wheel servo is reversed: its wheel turns backwards; check its mounting and its "
               "drive mode";
    if (fabs(told.yaw - driven.yaw) * check->wheel_separation_m / 2 > fabs(told.x - driven.x))
        return "the robot turns the wrong way: the wheel servos are swapped, or both are reversed; "
               "servo 1 must be on the left";
    if (check->agreement > MIN_AGREEMENT)
        return "the scans show the robot driving backwards, but the accelerometer does not, so the "
               "lidar probably faces backwards; run `gradex doctor --drive`";
    if (check->agreement > -MIN_AGREEMENT)
        return "the scans show the robot driving backwards: the wheel servos are swapped, or both "
               "are reversed, or the lidar faces backwards; servo 1 must be on the left";
    return "the robot drives backwards: the wheel servos are swapped, or both are reversed; servo "
           "1 "
           "must be on the left";
}

/* How far a wheel would be from its commanded place. If that is little, a better fit is chance. */
static double deviation_m(const struct servo_check *check, int fitting, struct board_travel travel)
{
    struct pose told = predict(check, 0, travel), driven = predict(check, fitting, travel);
    return fabs(told.x - driven.x) + fabs(told.yaw - driven.yaw) * check->wheel_separation_m / 2;
}

static void compare_fittings(struct servo_check *check, const struct travel_scan *now)
{
    double misfits[FITTINGS];
    int best = 0, common[FITTINGS] = {0};
    for (int fitting = 0; fitting < FITTINGS; fitting++)
        misfits[fitting] =
            check->ruled_out & 1U << fitting ? NAN : misfit(check, fitting, now, &common[fitting]);
    for (int fitting = 1; fitting < FITTINGS; fitting++) {
        if (misfits[0] < MAX_MISFIT && misfits[fitting] > misfits[0] + CLEAR_MISFIT)
            check->ruled_out |= 1U << fitting;
        if (misfits[fitting] < misfits[best])
            best = fitting;
    }
    double margin = FAULT_MARGIN / sqrt(max_d(common[best], 1));
    bool is_fault = misfits[best] < MAX_MISFIT && misfits[best] < misfits[0] - margin &&
                    deviation_m(check, best, now->travel) >= MIN_STRETCH_M;
    for (int slip = STANDING; is_fault && slip < MOTIONS; slip++)
        is_fault = !(misfit(check, slip, now, &(int){0}) <= misfits[best] + margin / 2);
    if (is_fault && gyro_contradicts(check, best, now->travel))
        check->ruled_out = ALL_WRONG;
    else if (is_fault)
        check->fault = describe(check, best, misfits, now->travel);
}

bool servo_check_add_scan(struct servo_check *check, const struct message *scan)
{
    if (has_ended(check) || !check->history.added)
        return false;
    struct travel_scan now;
    collect_returns(check, scan, &now);
    struct board_travel from = check->reference.travel;
    double stretch_m =
        max_d(fabs(now.travel.left_m - from.left_m), fabs(now.travel.right_m - from.right_m));
    if (check->reference.count && stretch_m >= MIN_STRETCH_M && stretch_m < 2 * MAX_STRETCH_M)
        compare_fittings(check, &now);
    /* At rest the reference is renewed too, since the surroundings may change during a wait. */
    if (!check->reference.count || stretch_m >= MAX_STRETCH_M || stretch_m == 0)
        check->reference = now;
    return check->fault != NULL;
}

double servo_check_speed_limit_mps(const struct servo_check *check, double clearance_m)
{
    if (has_ended(check) || !check->history.added || check->rolled_m > MAX_SLOW_M)
        return INFINITY;
    return max_d(clearance_m / APPROACH_S, MIN_SPEED_MPS);
}
