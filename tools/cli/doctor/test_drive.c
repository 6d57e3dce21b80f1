#include "tools/cli/doctor/test_drive.h"

#include "common/util/stamp.h"

#include <string.h>

#define SPEED_MPS 0.1
#define TURN_RAD_S 0.6
#define SETTLE_S 0.9 /* for the robot to stop and the lidar to deliver a whole new scan */
#define LEG_M                                                                                      \
    0.16 /* both legs together are shorter than the clearance that the doctor asks for             \
          */
/* Corridors and square rooms look the same after a multiple of 90 degrees. No two of -60, 0 and 60
 * degrees differ by such an angle. */
#define TURN_RAD (PI / 3)
#define MAX_WHEEL_ERROR 0.4               /* as a fraction of the commanded distance */
#define MAX_GYRO_ERROR_RAD (TURN_RAD / 2) /* wide, because the wheels skid on a carpet */

/* The legs are two sides of a triangle. A single wall shows only the motion towards it, but two
 * legs in different directions still give the lidar's mounting angle. */
static const struct test_move MOVES[TEST_DRIVE_MOVES] = {
    {0, TURN_RAD}, {LEG_M, 0}, {0, TURN_RAD}, {0, TURN_RAD}, {LEG_M, 0}};

double test_move_commanded_m(const struct test_move *move, enum wheel wheel,
                             const struct robot_settings *robot)
{
    double rim_m = move->turn_rad * robot->wheel_separation_m / 2;
    return move->travel_m + (wheel == LEFT_WHEEL ? -rim_m : rim_m);
}

bool test_move_wheel_obeyed(const struct test_move *move, enum wheel wheel,
                            const struct robot_settings *robot)
{
    return fabs(move->rolled_m[wheel] / test_move_commanded_m(move, wheel, robot) - 1) <
           MAX_WHEEL_ERROR;
}

bool test_move_gyro_agrees(const struct test_move *move)
{
    return fabs(move->gyro_rad - move->turn_rad) < MAX_GYRO_ERROR_RAD;
}

static void keep_scan(struct test_drive *drive, const struct points *scan)
{
    for (size_t i = 0; i < scan->count; i++)
        LIST_ADD(&drive->scans[drive->count], scan->at[i]);
}

void test_drive_start(struct test_drive *drive, const struct robot_settings *robot,
                      const struct points *scan)
{
    *drive = (struct test_drive){robot, .running = true};
    memcpy(drive->moves, MOVES, sizeof MOVES);
    keep_scan(drive, scan);
}

/* The first leg is driven even if the gyro missed the first turn, because it tells a reversed servo
 * from a dead gyro. However the servos are mounted, only one of these two moves is a translation.
 */
static bool may_continue(const struct test_drive *drive)
{
    for (size_t i = 0; i < drive->count; i++) {
        const struct test_move *move = &drive->moves[i];
        if (!test_move_wheel_obeyed(move, LEFT_WHEEL, drive->robot) ||
            !test_move_wheel_obeyed(move, RIGHT_WHEEL, drive->robot) ||
            (drive->count > FIRST_LEG && !test_move_gyro_agrees(move)))
            return false;
    }
    return drive->count < TEST_DRIVE_MOVES;
}

void test_drive_update(struct test_drive *drive, const struct wheels_message *wheels,
                       int64_t stamp_ns, const struct points *scan)
{
    if (!drive->running)
        return;
    if (!drive->move_ns) {
        drive->move_ns = stamp_ns;
        drive->wheels = *wheels;
    }
    struct test_move *move = &drive->moves[drive->count];
    move->rolled_m[LEFT_WHEEL] += wheels->left_m - drive->wheels.left_m;
    move->rolled_m[RIGHT_WHEEL] += wheels->right_m - drive->wheels.right_m;
    move->gyro_rad += wrap_angle(wheels->yaw - drive->wheels.yaw);
    drive->wheels = *wheels;
    double span_s = move->travel_m / min_d(SPEED_MPS, drive->robot->wheel_speed_mps) +
                    move->turn_rad / min_d(TURN_RAD_S, drive->robot->turn_rate_rps);
    double elapsed_s = seconds(stamp_ns - drive->move_ns);
    drive->command = elapsed_s < span_s
                         ? (struct drive_message){move->travel_m / span_s, move->turn_rad / span_s}
                         : (struct drive_message){0, 0};
    if (elapsed_s < span_s + SETTLE_S)
        return;
    drive->count++;
    drive->move_ns = stamp_ns;
    keep_scan(drive, scan);
    drive->running = may_continue(drive);
}

void test_drive_stop(struct test_drive *drive)
{
    drive->running = false;
    drive->command = (struct drive_message){0, 0};
}

void test_drive_free(struct test_drive *drive)
{
    for (size_t i = 0; i < COUNT_OF(drive->scans); i++)
        free(drive->scans[i].at);
}
