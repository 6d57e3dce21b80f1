/* The test drive of `gradex doctor --drive`: a few short turns and straight legs, with a stop after
 * each. It records what was commanded, and what the wheels, the gyro and the lidar reported.
 *
 * Each move runs for a fixed time, without feedback. A faulty sensor therefore cannot make it
 * longer, and the robot travels about 0.32 m at most. */
#pragma once
#include "common/geometry/geometry.h"
#include "common/messages/message.h"
#include "common/settings/settings.h"

enum { FIRST_TURN, FIRST_LEG, LAST_LEG = 4, TEST_DRIVE_MOVES };
enum wheel { LEFT_WHEEL, RIGHT_WHEEL, WHEEL_COUNT };

struct test_move {
    double travel_m, turn_rad;    /* as commanded; one of them is 0 */
    double rolled_m[WHEEL_COUNT]; /* by the encoders */
    double gyro_rad;
};

struct test_drive {
    const struct robot_settings *robot;
    struct drive_message command; /* what the wheels should do now */
    bool running;
    size_t count; /* of the finished moves */
    struct test_move moves[TEST_DRIVE_MOVES];
    /* Taken at rest, before and after each move. The points are relative to the lidar. */
    struct points scans[TEST_DRIVE_MOVES + 1];
    struct wheels_message wheels; /* the last reading */
    int64_t move_ns;              /* when the present move began; 0 before the first reading */
};

/* Starts the drive from rest, and borrows `robot`. Release it with test_drive_free. */
void test_drive_start(struct test_drive *drive, const struct robot_settings *robot,
                      const struct points *scan);
/* Records a reading and updates `command`. `scan` is the latest one. The drive ends early if the
 * wheels or the gyro disagree with the command. */
void test_drive_update(struct test_drive *drive, const struct wheels_message *wheels,
                       int64_t stamp_ns, const struct points *scan);
/* Ends the drive now, and sets `command` to zero. */
void test_drive_stop(struct test_drive *drive);
/* Frees the scans. */
void test_drive_free(struct test_drive *drive);

/* Returns how far the command of a move should roll a wheel, in metres. */
double test_move_commanded_m(const struct test_move *move, enum wheel wheel,
                             const struct robot_settings *robot);
/* Whether the wheel rolled about that far. */
bool test_move_wheel_obeyed(const struct test_move *move, enum wheel wheel,
                            const struct robot_settings *robot);
/* Whether the gyro measured about the commanded turn, which is 0 on a leg. */
bool test_move_gyro_agrees(const struct test_move *move);
