#include "tools/cli/doctor/diagnosis.h"

#include "tools/cli/doctor/scan_motion.h"

/* A model of the robot fits if the scans differ from it by less than this, over all moves. Real
 * LDS-02 scans differ from odometry by 0.01 to 0.02 m in one move. */
#define MAX_ERROR_M 0.06
#define CLEAR_MARGIN_M 0.02 /* by which the best model must beat one with another conclusion */
/* With noisier matches, as on one far wall, the lidar's angle may be wrong by 5 degrees or more. */
#define MAX_ADVICE_DEVIATION_M 0.005
#define CARPET_TURN 0.7 /* the fraction of a commanded turn that may remain on a carpet */
enum {
    MAX_YAW_ERROR_DEG = 10, /* a smaller error of the mounting angle passes */
    RIVAL_YAW_DEG = 20,     /* mounting angles this far apart are different conclusions */
    LEG_GUESSES = 8,        /* directions in which the lidar may have seen a leg */
};
/* The true travel, as a fraction of the wheels' travel. It is less than 1 on a carpet. */
static const double TRAVEL_SCALES[] = {0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1, 1.05, 1.1};

#define SWAPPED_ADVICE "servo 1 must drive the left wheel, and servo 2 the right one"

/* How a sensor saw a commanded turn. */
enum sense { SENSE_SAME, SENSE_NONE, SENSE_OPPOSITE, SENSES };

/* The causes of a turn that went wrong, by what the gyro and then the scans report. */
static const char *const TURN_FAULTS[SENSES][SENSES] = {
    [SENSE_SAME][SENSE_OPPOSITE] = "the lidar sees each turn in the opposite direction; check "
                                   "whether it is mounted upside down",
    [SENSE_NONE][SENSE_SAME] = "the wheels and the lidar measured a turn, but the IMU did not; "
                               "switch the robot off and on, and replace the OpenCR if its IMU "
                               "stays dead",
    [SENSE_NONE][SENSE_NONE] = "the wheels turn, but the robot does not; check that it stands on "
                               "the floor and that the wheels grip",
    [SENSE_OPPOSITE][SENSE_SAME] = "the IMU measures each turn in the opposite direction; check "
                                   "whether the OpenCR is mounted upside down",
    [SENSE_OPPOSITE][SENSE_OPPOSITE] = "the robot turns right instead of left, so the servos are "
                                       "swapped, or both are reversed; " SWAPPED_ADVICE,
};

struct evidence {
    const struct test_drive *drive;
    struct point mount; /* the lidar's position on the robot */
    struct measured_motion seen[TEST_DRIVE_MOVES];
};

/* A model of the robot, and how far the scans are from what it predicts. */
struct model {
    int yaw_deg;   /* the lidar is rotated by this much more than lidar.yaw_deg */
    int direction; /* of the travel: 1 as commanded, -1 backwards, 0 none */
    double error_m;
};

static enum diagnosis fault(struct error *finding, const char *text)
{
    error_set(finding, "%s", text);
    return DIAGNOSIS_FAULT;
}

static enum diagnosis cannot_tell(struct error *finding, const char *why)
{
    error_set(finding, "cannot tell; move near a corner and try again (%s)", why);
    return DIAGNOSIS_UNKNOWN;
}

static double wheel_travel_m(const struct test_move *move)
{
    return (move->rolled_m[LEFT_WHEEL] + move->rolled_m[RIGHT_WHEEL]) / 2;
}

static enum sense sense_of(double measured_rad, double commanded_rad)
{
    double ratio = measured_rad / commanded_rad;
    return fabs(ratio) < 0.5 ? SENSE_NONE : ratio > 0 ? SENSE_SAME : SENSE_OPPOSITE;
}

/* Only the first turn is searched in both directions, because it settles the sense of rotation. */
static struct measured_motion measure_by_scans(const struct test_drive *drive, size_t index)
{
    const struct test_move *move = &drive->moves[index];
    struct poses guesses = {0};
    LIST_ADD(&guesses, (struct pose){0, 0, move->gyro_rad});
    for (int sign = -1; index == FIRST_TURN && sign <= 1; sign++)
        LIST_ADD(&guesses, (struct pose){0, 0, sign * move->turn_rad});
    if (index == FIRST_TURN && !test_move_gyro_agrees(move))
        LIST_ADD(&guesses, (struct pose){0, 0, CARPET_TURN * move->turn_rad});
    for (int i = 0; move->travel_m > 0 && i < LEG_GUESSES; i++) {
        struct point end =
            point_towards((struct point){0, 0}, 2 * PI * i / LEG_GUESSES, move->travel_m);
        LIST_ADD(&guesses, (struct pose){end.x, end.y, move->gyro_rad});
    }
    struct measured_motion seen =
        scan_motion_find(&drive->scans[index], &drive->scans[index + 1], &guesses);
    free(guesses.at);
    return seen;
}

/* The lidar sits off the axle, so it also moves in a turn on the spot. That tells a lidar that
 * faces backwards from a robot that drives backwards, although their legs look the same. */
static double model_error_m(const struct evidence *evidence, int yaw_deg, double travel_scale)
{
    struct pose mount = {evidence->mount.x, evidence->mount.y, radians(yaw_deg)};
    double sum = 0;
    for (size_t i = 0; i < TEST_DRIVE_MOVES; i++) {
        const struct measured_motion *seen = &evidence->seen[i];
        double travel_m = travel_scale * wheel_travel_m(&evidence->drive->moves[i]);
        struct pose robot = pose_after_arc((struct pose){0, 0, 0}, travel_m, seen->motion.yaw);
        struct pose expected = pose_relative(mount, pose_compose(robot, mount));
        sum += square(scan_motion_error_m(seen, position(expected)));
    }
    return sqrt(sum);
}

/* Returns the best model with this direction of travel and a mounting angle in the range. */
static struct model fit_model(const struct evidence *evidence, int direction, int from_deg,
                              int to_deg)
{
    struct model best = {.error_m = INFINITY};
    for (int yaw_deg = from_deg; yaw_deg <= to_deg; yaw_deg++) {
        for (size_t i = 0; i < COUNT_OF(TRAVEL_SCALES); i++) {
            double error_m = model_error_m(evidence, yaw_deg, direction * TRAVEL_SCALES[i]);
            if (error_m < best.error_m)
                best = (struct model){yaw_deg, direction, error_m};
        }
    }
    return best;
}

static bool clearly_beats(struct model model, struct model rival)
{
    return model.error_m < MAX_ERROR_M && model.error_m + CLEAR_MARGIN_M < rival.error_m;
}

static enum diagnosis judge_travel(const struct evidence *evidence, double set_yaw_deg,
                                   struct error *finding)
{
    struct model forward = fit_model(evidence, 1, -179, 180);
    struct model other_angle = fit_model(evidence, 1, forward.yaw_deg + RIVAL_YAW_DEG,
                                         forward.yaw_deg + 360 - RIVAL_YAW_DEG);
    struct model backward = fit_model(evidence, -1, -MAX_YAW_ERROR_DEG, MAX_YAW_ERROR_DEG);
    struct model held = fit_model(evidence, 0, -MAX_YAW_ERROR_DEG, MAX_YAW_ERROR_DEG);
    if (clearly_beats(held, forward) && clearly_beats(held, backward))
        return fault(finding, "the wheels turn, but the robot does not move forward; check that "
                              "nothing holds it and that the wheels grip");
    if (clearly_beats(backward, forward) && clearly_beats(backward, held))
        return fault(finding,
                     "the robot drives backwards, so the servos are swapped; " SWAPPED_ADVICE);
    if (forward.error_m >= MAX_ERROR_M)
        return cannot_tell(finding, "the scans do not match the wheels; if this repeats, check "
                                    "that nothing else moves, that the wheels grip, and the "
                                    "settings lidar.x_m and lidar.y_m");
    if (!clearly_beats(forward, other_angle) || !clearly_beats(forward, held))
        return cannot_tell(finding, "the surfaces in view do not show the direction of travel");
    if (!clearly_beats(forward, backward))
        return cannot_tell(finding, "if the robot drove backwards, the servos are swapped; if it "
                                    "drove forward, the lidar faces backwards");
    if (abs(forward.yaw_deg) <= MAX_YAW_ERROR_DEG)
        return DIAGNOSIS_HEALTHY;
    if (max_d(evidence->seen[FIRST_LEG].deviation_m, evidence->seen[LAST_LEG].deviation_m) >
        MAX_ADVICE_DEVIATION_M)
        return cannot_tell(
            finding,
            "the lidar seems rotated, but the walls are too far away to measure its angle");
    error_set(finding, "the lidar is rotated; remount it, or use --set lidar.yaw_deg=%ld",
              lround(remainder(set_yaw_deg + forward.yaw_deg, 360)));
    return DIAGNOSIS_FAULT;
}

/* Returns true, with a finding, if a servo's own encoder shows that it did not obey. */
static bool find_stopped_servo(const struct test_drive *drive, struct error *finding)
{
    const struct test_move *move = &drive->moves[drive->count - 1];
    bool left = test_move_wheel_obeyed(move, LEFT_WHEEL, drive->robot);
    bool right = test_move_wheel_obeyed(move, RIGHT_WHEEL, drive->robot);
    if (left && right)
        return false;
    enum wheel wheel = left ? RIGHT_WHEEL : LEFT_WHEEL;
    error_set(finding,
              "%s did not follow the command (%.2f m instead of %.2f m); free the wheels, and "
              "switch the robot off and on",
              left    ? "the right servo"
              : right ? "the left servo"
                      : "the servos",
              move->rolled_m[wheel], test_move_commanded_m(move, wheel, drive->robot));
    return true;
}

/* With one servo reversed, a commanded turn goes straight, and a commanded leg turns towards the
 * side of that servo. */
static bool find_reversed_servo(const struct test_drive *drive, struct error *finding)
{
    const struct test_move *turn = &drive->moves[FIRST_TURN], *leg = &drive->moves[FIRST_LEG];
    enum sense spin = sense_of(leg->gyro_rad, 2 * leg->travel_m / drive->robot->wheel_separation_m);
    if (sense_of(turn->gyro_rad, turn->turn_rad) != SENSE_NONE || spin == SENSE_NONE)
        return false;
    error_set(finding,
              "the %s servo is reversed, so the robot spins instead of driving forward; check how "
              "it is mounted, and its drive mode",
              spin == SENSE_SAME ? "left" : "right");
    return true;
}

enum diagnosis diagnose_drive(const struct test_drive *drive, const struct lidar_settings *lidar,
                              struct error *finding)
{
    if (find_stopped_servo(drive, finding) || find_reversed_servo(drive, finding))
        return DIAGNOSIS_FAULT;
    struct evidence evidence = {drive, {lidar->x_m, lidar->y_m}};
    for (size_t i = 0; i < drive->count; i++)
        evidence.seen[i] = measure_by_scans(drive, i);
    if (!evidence.seen[FIRST_TURN].found)
        return cannot_tell(finding, "the surfaces in view do not show the turn");
    const struct test_move *turn = &drive->moves[FIRST_TURN];
    enum sense by_gyro = sense_of(turn->gyro_rad, turn->turn_rad);
    enum sense by_scans = sense_of(evidence.seen[FIRST_TURN].motion.yaw, turn->turn_rad);
    if (TURN_FAULTS[by_gyro][by_scans])
        return fault(finding, TURN_FAULTS[by_gyro][by_scans]);
    if (by_scans != SENSE_SAME || drive->count < TEST_DRIVE_MOVES ||
        !test_move_gyro_agrees(&drive->moves[LAST_LEG]))
        return cannot_tell(finding, "the robot did not turn as commanded; choose a hard floor");
    double travel_m = 0, turn_rad = 0;
    for (size_t i = 0; i < drive->count; i++) {
        travel_m += wheel_travel_m(&drive->moves[i]);
        turn_rad += drive->moves[i].gyro_rad;
    }
    error_set(finding, "lidar and odometry agree over %.2f m and %.0f degrees", travel_m,
              degrees(turn_rad));
    return judge_travel(&evidence, lidar->yaw_deg, finding);
}
