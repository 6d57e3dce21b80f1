#include "tests/support/testbed.h"
#include "tests/support/unit.h"
#include "tools/cli/doctor/button.h"
#include "tools/cli/doctor/doctor.h"

static char report[4096];

static bool examine(const char *folder, bool drive)
{
    FILE *out = fmemopen(report, sizeof report, "w");
    doctor_examine(&bed.settings, folder ? folder : bed.folder, drive, testbed_step, out);
    fclose(out);
    assert_int_equal(bed.body->collisions, 0);
    testbed_close();
    return !strstr(report, "FAIL");
}

TEST(a_healthy_robot_passes_with_each_lidar)
{
    const char *const lidars[][2] = {
        {"lds01", "LDS-01 at 5.0 Hz"},          {"lds02", "LDS-02 at 5.9 Hz"},
        {"lds03", "LDS-03 at 10.0 Hz"},         {"ld06", "LD06 or LD19 at 10.0 Hz"},
        {"rplidar_a1", "RPLIDAR A1 at 5.5 Hz"}, {"rplidar_c1", "RPLIDAR C1 at 10.0 Hz"}};
    for (size_t i = 0; i < COUNT_OF(lidars); i++) {
        testbed_build((struct testbed_plan){lidars[i][0], {"sim.drift=true"}});
        if (!examine(NULL, true))
            fail_msg("%s", report);
        assert_mentions(report, lidars[i][1]);
        assert_mentions(report, "12.20 V");
        assert_mentions(report, "lidar and odometry agree");
    }
}

TEST(each_failure_gives_advice_and_prevents_the_drive)
{
    const char *const cases[][2] = {{"lidar_unplugged", "check its cable"},
                                    {"board_unplugged", "the setting base.port"},
                                    {"lidar_zeros", "uncover it"},
                                    {"lidar_half_rate", "check its belt"},
                                    {"lidar_corrupt", "corrupt bytes"},
                                    {"battery", "charge it"},
                                    {"old_firmware", "turtlebot3/ROS2/latest"},
                                    {"ros1_firmware", "turtlebot3/ROS2/latest"},
                                    {"no_servos", "RESET button"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        testbed_build((struct testbed_plan){0});
        testbed_inject((struct inject_message){cases[i][0]});
        testbed_run(0.02);
        assert_false(examine(NULL, true));
        assert_mentions(report, cases[i][1]);
        assert_mentions(report, "not tried");
    }
    testbed_build((struct testbed_plan){0});
    assert_false(examine("/no/such/folder", false));
    assert_mentions(report, "cannot write in /no/such/folder");
}

TEST(the_drive_finds_a_rotated_lidar)
{
    const char *const mountings[] = {"lidar.yaw_deg=90", "lidar.yaw_deg=180", "lidar.yaw_deg=-45"};
    for (size_t i = 0; i < COUNT_OF(mountings); i++) {
        testbed_build((struct testbed_plan){.settings = {mountings[i]}});
        double true_deg = bed.settings.lidar.yaw_deg;
        bed.settings.lidar.yaw_deg = 0;
        assert_false(examine(NULL, true));
        const char *advice = strstr(report, "lidar.yaw_deg=");
        assert_mentions(report, "lidar.yaw_deg=");
        assert_near(remainder(strtod(advice ? advice + 14 : "", NULL) - true_deg, 360), 0, 5);
    }
}

TEST(the_drive_finds_a_dead_sector)
{
    testbed_build((struct testbed_plan){0});
    testbed_inject((struct inject_message){"lidar_dead_sector", .bearing_deg = 120});
    assert_false(examine(NULL, true));
    assert_mentions(report, "dead sector");
}

TEST(the_drive_needs_free_space)
{
    testbed_build((struct testbed_plan){.obstacles = "{x: 1, y: 1.1, width: 0.1, height: 0.1}"});
    assert_false(examine(NULL, true));
    assert_mentions(report, "clear the floor");
}

/* Each letter is half a second, `#` with the button down. Returns the time of the start, or 0. */
static double start_s(const char *pattern)
{
    struct button button = {0};
    for (int i = 0; pattern[i]; i++)
        if (button_update(&button, pattern[i] == '#', (i + 1) * NS_PER_S / 2))
            return i * 0.5;
    return 0;
}

TEST(only_a_short_press_starts_and_only_after_the_hand_has_left)
{
    assert_near(start_s(".#......"), 2, 0);
    assert_near(start_s("........"), 0, 0);
    assert_near(start_s("##......"), 0, 0);
    assert_near(start_s(".######......"), 0, 0);
    assert_near(start_s(".#.######...."), 0, 0);
    assert_near(start_s(".######..#..."), 6, 0);
}

RUN_TESTS(cmocka_unit_test(a_healthy_robot_passes_with_each_lidar),
          cmocka_unit_test(each_failure_gives_advice_and_prevents_the_drive),
          cmocka_unit_test(the_drive_finds_a_rotated_lidar),
          cmocka_unit_test(the_drive_finds_a_dead_sector),
          cmocka_unit_test(the_drive_needs_free_space),
          cmocka_unit_test(only_a_short_press_starts_and_only_after_the_hand_has_left))
