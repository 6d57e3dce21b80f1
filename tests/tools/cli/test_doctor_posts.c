#include "tests/support/testbed.h"
#include "tests/support/unit.h"
#include "tools/cli/doctor/doctor.h"

#define POSTS "sim.posts=[[39,46],[132,139],[-139,-132],[-46,-39]]"

static char report[4096];

static bool examine(struct testbed_plan plan, bool drive)
{
    testbed_build(plan);
    FILE *out = fmemopen(report, sizeof report, "w");
    bool passed = doctor_examine(&bed.settings, bed.folder, drive, testbed_step, out);
    fclose(out);
    testbed_close();
    return passed;
}

/* The last setting of the plan must be free for the advice. */
static void assert_advice_cures(struct testbed_plan plan, bool drive)
{
    char setting[SETTING_TEXT_SIZE];
    assert_false(examine(plan, drive));
    assert_mentions(report, "blocked in 4 narrow places");
    const char *advice = strstr(report, "--set '");
    assert_non_null(advice);
    assert_int_equal(sscanf(advice, "--set '%255[^']", setting), 1);
    plan.settings[COUNT_OF(plan.settings) - 1] = setting;
    if (!examine(plan, true))
        fail_msg("%s", report);
}

TEST(posts_with_near_readings_are_found_at_rest)
{
    assert_advice_cures(
        (struct testbed_plan){"lds01", {POSTS, "sim.post_range_m=0.13", "lidar.yaw_deg=90"}},
        false);
}

TEST(posts_without_a_reading_are_found_in_the_drive)
{
    assert_advice_cures(
        (struct testbed_plan){"lds02", {POSTS, "sim.post_range_m=0", "sim.lidar_gaps=0.15"}}, true);
}

TEST(a_post_straight_ahead_has_to_be_moved)
{
    assert_false(examine(
        (struct testbed_plan){"lds01", {"sim.posts=[[-3,4]]", "sim.post_range_m=0.13"}}, false));
    assert_mentions(report, "hides too much of the way ahead");
    assert_null(strstr(report, "--set"));
}

TEST(a_narrow_dark_object_is_no_post)
{
    examine((struct testbed_plan){.obstacles = "{x: 2.2, y: 2.6, width: 0.2, surface: dark}"},
            true);
    assert_null(strstr(report, "lidar view"));
    assert_mentions(report, "ok    drive");
}

RUN_TESTS(cmocka_unit_test(posts_with_near_readings_are_found_at_rest),
          cmocka_unit_test(posts_without_a_reading_are_found_in_the_drive),
          cmocka_unit_test(a_post_straight_ahead_has_to_be_moved),
          cmocka_unit_test(a_narrow_dark_object_is_no_post))
