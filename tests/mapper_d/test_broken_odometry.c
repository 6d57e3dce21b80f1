/* The mapper gets each message as it happens, as on the robot, so it cannot look ahead. */
#include "mapper_d/frontend/odometry_monitor.h"
#include "tests/support/scripted_drive.h"
#include "tests/support/unit.h"

#include <string.h>

static const struct drive_message AHEAD = {0.2, 0}, STILL = {0, 0};

/* Only the first metres of this corridor tell the scans how far the robot drives. */
static struct scripted_drive *corridor(void)
{
    struct scripted_drive *drive = scripted_drive_new((struct scripted_drive_plan){
        14, 1.5, {{1.8, 0, 2.1, 0.3}, {2.6, 1.2, 3, 1.5}}, {0.6, 0.75, 0}});
    scripted_drive_drive(drive, AHEAD, 10);
    return drive;
}

static void fail_and_recover(struct scripted_drive *drive, bool *fault, const char *code)
{
    *fault = true;
    scripted_drive_drive(drive, AHEAD, 15);
    assert_non_null(scripted_drive_warning(drive, code));
    assert_non_null(strstr(scripted_drive_warning(drive, code), "not recovered"));
    *fault = false;
    scripted_drive_go(drive, 8, 0.75);
    assert_null(strstr(scripted_drive_warning(drive, code), "not recovered"));
    assert_null(scripted_drive_warning(drive, "odometry_reset"));
    assert_near(drive->worst_live_m, 0, 0.1);
    scripted_drive_free(drive);
}

TEST(stopped_odometry_is_named_at_once_and_used_again_when_it_returns)
{
    struct scripted_drive *drive = corridor();
    fail_and_recover(drive, &drive->no_odometry, "odometry_missing");
}

TEST(frozen_odometry_is_named_at_once_and_used_again_when_it_moves)
{
    struct scripted_drive *drive = corridor();
    fail_and_recover(drive, &drive->odometry_stalls, "odometry_frozen");
}

TEST(odometry_that_returns_wrong_is_not_trusted)
{
    struct scripted_drive *drive = corridor();
    drive->no_odometry = true;
    scripted_drive_drive(drive, AHEAD, 15);
    drive->no_odometry = false;
    drive->extra_turn_rad_s = 0.4;
    scripted_drive_drive(drive, AHEAD, 20);
    assert_non_null(strstr(scripted_drive_warning(drive, "odometry_missing"), "not recovered"));
    assert_near(drive->worst_live_m, 0, 0.05);
    scripted_drive_free(drive);
}

TEST(odometry_may_be_silent_at_rest)
{
    struct scripted_drive *drive = corridor();
    scripted_drive_drive(drive, STILL, 5);
    drive->no_odometry = true;
    scripted_drive_drive(drive, STILL, 15);
    drive->no_odometry = false;
    scripted_drive_drive(drive, AHEAD, 5);
    assert_null(scripted_drive_warning(drive, "odometry_missing"));
    scripted_drive_free(drive);
}

/* The worst fault in 5 s of driving at 2 m/s, with a message every 20 ms. The pose is updated with
 * every `held`th message, and every `foreign`th comes from another publisher. */
static enum odometry_fault fault_of_stream(int held, int foreign)
{
    struct odometry_monitor monitor = {0};
    struct odom_history history = {0};
    enum odometry_fault worst = ODOMETRY_SOUND;
    for (int i = 1; i <= 250; i++) {
        int64_t stamp_ns = nanoseconds(0.02 * i);
        struct pose pose = {0.04 * (i - i % held), foreign && i % foreign == 0 ? 0.15 : 0, 0};
        odom_history_add(&history, stamp_ns, pose);
        odometry_monitor_add_sample(&monitor, stamp_ns, pose);
        enum odometry_fault fault = odometry_monitor_check_scan(
            &monitor, &history, &(struct message){TOPIC_SCAN, stamp_ns}, pose);
        worst = fault > worst ? fault : worst;
    }
    return worst;
}

TEST(a_fast_robot_or_a_repeated_pose_is_no_fault_but_a_slow_second_publisher_is)
{
    assert_int_equal(fault_of_stream(1, 0), ODOMETRY_SOUND);
    assert_int_equal(fault_of_stream(5, 0), ODOMETRY_SOUND);
    assert_int_equal(fault_of_stream(1, 50), ODOMETRY_TWO_PUBLISHERS);
}

RUN_TESTS(
    cmocka_unit_test(stopped_odometry_is_named_at_once_and_used_again_when_it_returns),
    cmocka_unit_test(frozen_odometry_is_named_at_once_and_used_again_when_it_moves),
    cmocka_unit_test(odometry_that_returns_wrong_is_not_trusted),
    cmocka_unit_test(odometry_may_be_silent_at_rest),
    cmocka_unit_test(a_fast_robot_or_a_repeated_pose_is_no_fault_but_a_slow_second_publisher_is))
