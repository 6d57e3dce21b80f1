/* The watchdog, the limits on commands, and the checks on base_d's input, one by one. */
#include "base_d/collision_monitor.h"
#include "base_d/front_coverage.h"
#include "base_d/obstacle_memory.h"
#include "base_d/opencr.h"
#include "base_d/watchdog.h"
#include "common/messages/scan.h"
#include "tests/support/base_rig.h"
#include "tests/support/unit.h"

static void reach_full_speed(void)
{
    rig_drive_to(9, 0, 0);
    rig_until(rig.drive.speed_mps > 0.2, 1);
}

static void assert_stands(const char *reason)
{
    rig_run(0.4);
    assert_near(rig.drive.speed_mps, 0, 0);
    assert_string_equal(rig.reason, reason);
}

static void send_control(const char *command)
{
    rig_deliver((struct message){TOPIC_CONTROL, .control = {command}});
}

TEST(the_robot_stands_while_it_is_paused_stopped_or_on_a_dry_run)
{
    rig_start(1);
    rig.settings.mission.start_paused = true;
    rig_drive_to(9, 0, 0);
    assert_stands("paused");
    send_control("resume");
    reach_full_speed();
    send_control("pause");
    assert_stands("paused");
    send_control("stop");
    send_control("resume");
    assert_stands("stopped on request");
    rig_start(1);
    rig.settings.mission.dry_run = true;
    rig_drive_to(9, 0, 0);
    assert_stands("dry run");
}

TEST(wheels_without_power_and_input_from_the_future_stop_the_robot)
{
    rig_start(1);
    reach_full_speed();
    rig.wheels.torque_off = true;
    assert_stands("the wheels have no power");
    rig.wheels.torque_off = false;
    rig_deliver((struct message){TOPIC_MISSION, 9 * NS_PER_S, .mission = {"exploring"}});
    rig.missing = TOPIC_BIT(MISSION);
    assert_stands("the planner is silent");
}

TEST(input_that_never_came_is_stale_even_at_time_zero)
{
    rig_start(1);
    struct watchdog watchdog;
    watchdog_init(&watchdog, &rig.settings, NULL);
    watchdog_on_message(&watchdog, &(struct message){TOPIC_WHEELS});
    assert_non_null(watchdog_check(&watchdog).reason);
}

TEST(only_a_battery_that_stays_low_sends_the_robot_home_and_not_in_a_pause)
{
    rig_start(1);
    rig_run(3); /* the voltage is unknown */
    rig.wheels.battery_v = 11;
    rig_run(1.5);
    send_control("pause");
    rig_run(3);
    assert_string_equal(rig.control, "");
    send_control("resume");
    rig_step();
    assert_string_equal(rig.control, "home");
}

TEST(the_button_stops_the_robot_unless_it_was_held_from_the_start)
{
    rig_start(1);
    rig.wheels.button_2 = true;
    reach_full_speed();
    rig.wheels.button_2 = false;
    rig_step();
    rig.wheels.button_2 = true;
    assert_stands("stopped on request");
    assert_string_equal(rig.control, "stop");
}

TEST(a_gap_in_the_wheel_readings_allows_no_jump_in_speed_and_old_ones_are_ignored)
{
    rig_start(1);
    rig.settings.robot.acceleration_mps2 = 0.2;
    rig_drive_to(9, 0, 0);
    rig.missing = TOPIC_BIT(WHEELS);
    rig_run(1);
    rig.missing = 0;
    rig_step();
    assert_near(rig.drive.speed_mps, 0.04, 1e-9);
    rig_deliver((struct message){TOPIC_WHEELS, -NS_PER_S, .wheels = {0.01, 0.01}});
    assert_near(rig.odom.x, 0, 0);
}

TEST(an_empty_path_stops_the_robot_at_any_age)
{
    rig_start(1);
    reach_full_speed();
    rig_deliver((struct message){TOPIC_PATH, -9 * NS_PER_S});
    assert_stands("");
}

static struct velocity limit(struct velocity desired, struct velocity last, struct point obstacle)
{
    rig_start(1);
    return collision_monitor_limit(&rig.settings, desired, last, 0.05,
                                   &(struct points){&obstacle, 1, 1}, rig.settings.base.margin_m);
}

TEST(the_monitor_keeps_the_curvature_and_limits_each_acceleration)
{
    const struct point far = {9, 9};
    struct velocity curve = limit((struct velocity){0.26, 2}, (struct velocity){0.13, 1}, far);
    assert_near(curve.turn_rad_s / curve.speed_mps, 1 / 0.13, 1e-6);
    struct velocity turn = limit((struct velocity){0, 2}, (struct velocity){0.21, 0}, far);
    assert_near(turn.turn_rad_s, 3.2 * 0.05, 1e-9);
    struct velocity out = limit((struct velocity){0.21, 0}, (struct velocity){0.05, 2}, far);
    assert_near(out.turn_rad_s, 2 - 3.2 * 0.05, 1e-9); /* the speed does not cut the turn short */
    struct velocity full = {0.21, 0};
    assert_near(limit(full, full, (struct point){0.14, 0}).speed_mps, 0.21 - 2.5 * 0.05, 1e-9);
    struct velocity too_fast = limit(full, (struct velocity){0.5, 0}, far);
    assert_near(too_fast.speed_mps, 0.21, 1e-9);
}

TEST(the_monitor_allows_for_the_reaction_time_and_the_curve)
{
    struct velocity full = {0.21, 0}, curve = {0.05, 2};
    double speed_mps = limit(full, full, (struct point){0.142 + 0.03, 0}).speed_mps;
    assert_near(0.15 * speed_mps + square(speed_mps) / 2, 0.03, 1e-9);
    assert_near(limit(curve, curve, (struct point){-0.005, 0.14}).speed_mps, 0, 0);
}

TEST(the_front_is_blind_at_once_with_faulty_beams_and_soon_with_none)
{
    float bearings[90], ranges[90] = {0};
    for (int i = 0; i < 90; i++)
        bearings[i] = (float)radians(i - 44.5);
    struct message scan = {TOPIC_SCAN, .scan = {0, 0, 0.12, 3.5, {bearings, 90}, {ranges, 90}}};
    struct front_coverage coverage = {0};
    front_coverage_add_scan(&coverage, &scan, 90);
    assert_false(front_coverage_is_blind(&coverage, NS_PER_S, 90));
    assert_true(front_coverage_is_blind(&coverage, 2 * NS_PER_S, 90));
    for (int i = 40; i < 55; i++)
        ranges[i] = RANGE_FAULTY;
    front_coverage_add_scan(&coverage, &scan, 90);
    assert_true(front_coverage_is_blind(&coverage, 0, 90));
}

/* Whether a point at 0.3 m is still known after 5 s of scans with these three beams. */
static bool is_remembered(double first_bearing_rad, float range_m, double range_min_m)
{
    float bearings[] = {-0.02F, 0, 0.02F}, ranges[] = {0, 0.3F, 0};
    struct message scan = {TOPIC_SCAN, .scan = {0, 0, 0.12, 3.5, {bearings, 3}, {ranges, 3}}};
    static const struct odom_history at_rest;
    struct obstacle_memory memory = {0};
    obstacle_memory_add_scan(&memory, &scan, &at_rest, 0.124);
    scan.scan.range_min_m = range_min_m;
    for (int i = 0; i < 3; i++) {
        bearings[i] = (float)(first_bearing_rad + 0.02 * i);
        ranges[i] = range_m;
    }
    for (int i = 0; i < 25; i++) {
        scan.stamp_ns += NS_PER_S / 5;
        obstacle_memory_add_scan(&memory, &scan, &at_rest, 0.124);
    }
    free(memory.at);
    return memory.count > 0;
}

TEST(scans_that_cannot_show_a_point_do_not_erase_it)
{
    assert_false(is_remembered(-0.02, RANGE_NO_READING, 0.12));
    assert_true(is_remembered(-0.02, RANGE_NO_READING, 0.4));
    assert_true(is_remembered(-0.02, RANGE_FAULTY, 0.12));
    assert_true(is_remembered(1, 2, 0.12));
}

TEST(rounding_never_takes_a_wheel_over_the_servos_limit)
{
    for (int step = 0; step < 260; step++) {
        uint8_t data[OPENCR_VELOCITY_BYTES];
        opencr_encode_velocity(opencr_robot(1), (struct drive_message){0.21, 0.01 * step}, data);
        assert_true(get_u32(data) + 0.08 * get_u32(data + 20) <= 21 + 1e-9);
    }
}

TEST(a_table_with_an_invalid_quaternion_is_refused)
{
    assert_false(opencr_decode_wheels((uint8_t[OPENCR_VELOCITY]){0}, &(struct wheels_message){0}));
}

RUN_TESTS(
    cmocka_unit_test(the_robot_stands_while_it_is_paused_stopped_or_on_a_dry_run),
    cmocka_unit_test(wheels_without_power_and_input_from_the_future_stop_the_robot),
    cmocka_unit_test(input_that_never_came_is_stale_even_at_time_zero),
    cmocka_unit_test(only_a_battery_that_stays_low_sends_the_robot_home_and_not_in_a_pause),
    cmocka_unit_test(the_button_stops_the_robot_unless_it_was_held_from_the_start),
    cmocka_unit_test(a_gap_in_the_wheel_readings_allows_no_jump_in_speed_and_old_ones_are_ignored),
    cmocka_unit_test(an_empty_path_stops_the_robot_at_any_age),
    cmocka_unit_test(the_monitor_keeps_the_curvature_and_limits_each_acceleration),
    cmocka_unit_test(the_monitor_allows_for_the_reaction_time_and_the_curve),
    cmocka_unit_test(the_front_is_blind_at_once_with_faulty_beams_and_soon_with_none),
    cmocka_unit_test(scans_that_cannot_show_a_point_do_not_erase_it),
    cmocka_unit_test(rounding_never_takes_a_wheel_over_the_servos_limit),
    cmocka_unit_test(a_table_with_an_invalid_quaternion_is_refused))
