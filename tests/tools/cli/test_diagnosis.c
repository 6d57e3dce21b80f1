/* Tests the diagnosis of mountings that the emulated robot does not have. */
#include "tests/support/unit.h"
#include "tools/cli/doctor/diagnosis.h"

#define TURN_RAD (PI / 3)

/* A room with a slanting wall, so that no other turn fits, seen from a lidar with this heading. */
static struct points scan_of_room(double yaw)
{
    const struct point corners[] = {{-1, -1}, {2, -1}, {1.2, 1.5}, {-1, 1.5}, {-1, -1}};
    struct points scan = {0};
    for (size_t i = 0; i + 1 < COUNT_OF(corners); i++)
        for (int step = 0; step < 80; step++)
            LIST_ADD(&scan, point_in_frame((struct pose){0, 0, yaw},
                                           point_lerp(corners[i], corners[i + 1], step / 80.0)));
    return scan;
}

/* Diagnoses one turn to the left, in which both wheels obeyed. */
static void assert_diagnosis(double gyro_rad, double lidar_rad, const char *words)
{
    struct settings settings;
    settings_init(&settings);
    double rolled_m = TURN_RAD * settings.robot.wheel_separation_m / 2;
    struct test_drive drive = {&settings.robot, .count = 1,
                               .moves = {{0, TURN_RAD, {-rolled_m, rolled_m}, gyro_rad}},
                               .scans = {scan_of_room(0), scan_of_room(lidar_rad)}};
    struct error finding;
    assert_int_equal(diagnose_drive(&drive, &settings.lidar, &finding), DIAGNOSIS_FAULT);
    assert_mentions(finding.text, words);
    test_drive_free(&drive);
}

TEST(a_lidar_that_is_upside_down_is_named)
{
    assert_diagnosis(TURN_RAD, -TURN_RAD, "the lidar sees each turn in the opposite direction");
}

TEST(a_board_that_is_upside_down_is_named)
{
    assert_diagnosis(-TURN_RAD, TURN_RAD, "the OpenCR is mounted upside down");
}

RUN_TESTS(cmocka_unit_test(a_lidar_that_is_upside_down_is_named),
          cmocka_unit_test(a_board_that_is_upside_down_is_named))
