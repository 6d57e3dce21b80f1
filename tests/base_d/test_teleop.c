/* Driving by hand: the dead-man stop, and each of base_d's guards. */
#include "tests/support/base_rig.h"
#include "tests/support/unit.h"

static void send(double speed_mps, double turn_rad_s)
{
    rig_deliver((struct message){TOPIC_TELEOP, .teleop = {speed_mps, turn_rad_s}});
}

static void hold(double speed_mps, double turn_rad_s, double span_s)
{
    for (int64_t end_ns = rig.now_ns + nanoseconds(span_s); rig.now_ns < end_ns; rig_step())
        send(speed_mps, turn_rad_s);
}

static void assert_stands(void)
{
    assert_true(rig.drive.speed_mps == 0 && rig.drive.turn_rps == 0);
}

TEST(a_command_takes_over_and_the_robot_stops_when_no_more_come)
{
    rig_start(1);
    rig.settings.robot.acceleration_mps2 = 0.1; /* too gentle to brake in time */
    rig_drive_to(5, 0, 0);
    rig_run(1);
    send(0, 0);
    assert_string_equal(rig.control, "");
    hold(9, 0, 2);
    assert_mentions(rig.control, "pause");
    assert_near(rig.drive.speed_mps, rig.settings.robot.wheel_speed_mps, 0.005);
    rig_run(0.2); /* 0.3 s after the last command */
    assert_stands();
    rig_run(2);
    assert_stands();
    rig_deliver((struct message){TOPIC_TELEOP, -2 * NS_PER_S, .teleop = {0.2, 0}});
    rig_step();
    assert_stands();
}

TEST(walls_and_zones_stop_the_robot_in_both_directions)
{
    rig_start(1);
    rig_add_box((struct rig_box){-0.7, -2, -0.6, 2});
    rig_deliver((struct message){TOPIC_ZONES, .zones = {"", "[[1, -2], [4, -2], [4, 2], [1, 2]]"}});
    hold(0.2, 0, 8);
    assert_near(rig.pose.x, 0.84, 0.03);
    assert_mentions(rig.reason, "in the way");
    hold(-0.2, 0, 18);
    assert_near(rig.pose.x, -0.44, 0.03);
    assert_int_equal(rig.touches, 0);
}

TEST(the_robot_does_not_drive_where_the_lidar_is_blind)
{
    rig_start(1);
    rig.faulty_ahead = true;
    hold(0.2, 0, 1);
    assert_mentions(rig.reason, "blind ahead");
    assert_near(rig.pose.x, 0, 0);
    rig_start(1);
    rig.settings.lidar.fov_deg = 120;
    hold(-0.2, 1, 1);
    assert_mentions(rig.reason, "behind");
    assert_true(rig.pose.x == 0 && rig.pose.yaw > 0.3);
}

TEST(stale_input_a_dry_run_and_a_stop_hold_the_robot)
{
    for (int cause = 0; cause < 3; cause++) {
        rig_start(1);
        hold(0.2, 0.5, 1);
        assert_true(rig.drive.speed_mps > 0);
        rig.missing = cause == 0 ? TOPIC_BIT(SCAN) : 0;
        rig.settings.mission.dry_run = cause == 1;
        if (cause == 2)
            rig_deliver((struct message){TOPIC_CONTROL, .control = {"stop", ""}});
        hold(0.2, 0.5, 1);
        assert_stands();
    }
}

TEST(the_robot_does_not_keep_pushing_against_glass)
{
    rig_start(1);
    rig_add_corridor(1);
    rig_add_box((struct rig_box){2, -1, 2.1, 1});
    rig_add_box((struct rig_box){0.6, -1, 0.62, 1, .hidden = true});
    hold(0.2, 0, 10);
    assert_mentions(rig.events, "[contact]");
    assert_mentions(rig.reason, "cannot see");
    assert_true(rig.touches == 1 && !rig.touching);
    double x_m = rig.pose.x;
    hold(-0.1, 0, 1);
    assert_true(rig.pose.x < x_m - 0.05);
}

TEST(a_path_can_end_with_a_turn)
{
    rig_start(1);
    rig_step();
    const double x[] = {0, 0}, yaw[] = {0, 2};
    rig_deliver(
        (struct message){TOPIC_PATH, .path = {1, {x, 2}, {x, 2}, {yaw, 2}, .turn_at_end = true}});
    rig_until(rig_is("arrived"), 5);
    assert_near(rig.pose.yaw, 2, 0.1);
}

RUN_TESTS(cmocka_unit_test(a_command_takes_over_and_the_robot_stops_when_no_more_come),
          cmocka_unit_test(walls_and_zones_stop_the_robot_in_both_directions),
          cmocka_unit_test(the_robot_does_not_drive_where_the_lidar_is_blind),
          cmocka_unit_test(stale_input_a_dry_run_and_a_stop_hold_the_robot),
          cmocka_unit_test(the_robot_does_not_keep_pushing_against_glass),
          cmocka_unit_test(a_path_can_end_with_a_turn))
