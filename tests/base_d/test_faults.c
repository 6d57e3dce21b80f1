/* Each fault is injected at full speed, on a path that leads through a wall. */
#include "tests/support/testbed.h"
#include "tests/support/unit.h"

#define WALL_X_M 4.0
static const char *const LIDARS[] = {"lds01", "lds02", "lds03"};

static bool is_at_rest(void)
{
    return !emulator_motion(&bed.emulator).driven && bed.body->velocity.speed_mps == 0;
}

static void inject_while_driving(struct testbed_plan plan, double x_m, struct inject_message fault)
{
    testbed_start(plan);
    testbed_drive_at_wall();
    testbed_until(bed.body->pose.x > x_m, 20);
    assert_string_equal(bed.warnings, "");
    testbed_inject(fault);
}

static void assert_stops_at_the_wall(void)
{
    testbed_until(strcmp(bed.state, "blocked") == 0, 40);
    testbed_until(is_at_rest(), 1);
    assert_true(bed.body->pose.x > WALL_X_M - 0.25);
    assert_int_equal(bed.body->collisions, 0);
    assert_near(testbed_odom_error_m(), 0, 0.01);
    assert_string_equal(bed.fault, "");
    testbed_close();
}

TEST(a_path_through_a_wall_stops_short_with_any_field_of_view)
{
    const char *const fovs[] = {"lidar.fov_deg=360", "lidar.fov_deg=90"};
    for (size_t i = 0; i < 2 * COUNT_OF(LIDARS); i++) {
        testbed_start((struct testbed_plan){LIDARS[i / 2], {fovs[i % 2]}});
        testbed_drive_at_wall();
        assert_stops_at_the_wall();
    }
}

TEST(an_unplugged_lidar_stops_the_robot_until_it_is_back)
{
    for (size_t i = 0; i < COUNT_OF(LIDARS); i++) {
        inject_while_driving((struct testbed_plan){LIDARS[i]}, 3.5,
                             (struct inject_message){"lidar_unplugged", 2});
        testbed_until(is_at_rest(), 0.7);
        assert_string_equal(bed.reason, "no fresh scan");
        assert_mentions(bed.warnings, "is disconnected");
        assert_stops_at_the_wall();
    }
}

TEST(an_unplugged_board_stops_on_heartbeat_timeout_and_no_distance_is_lost)
{
    inject_while_driving((struct testbed_plan){0}, 3.5,
                         (struct inject_message){"board_unplugged", 2});
    testbed_until(!emulator_motion(&bed.emulator).driven, 0.54);
    testbed_until(!is_at_rest(), 3);
    assert_mentions(bed.warnings, "the OpenCR at");
    assert_true(bed.max_odom_step_m < 0.13);
    assert_stops_at_the_wall();
}

TEST(a_board_reset_causes_no_odometry_jump)
{
    testbed_start((struct testbed_plan){0});
    testbed_drive_to(2.5, 2);
    testbed_until(bed.body->pose.x > 2.2, 10); /* so that the reset loses a non-zero heading */
    testbed_drive_at_wall();
    testbed_inject((struct inject_message){"board_reset"});
    testbed_until(is_at_rest(), 0.2);
    testbed_until(!is_at_rest(), 10);
    assert_mentions(bed.warnings, "was reset");
    assert_true(bed.max_odom_step_m < 0.03);
    assert_stops_at_the_wall();
}

TEST(ticks_that_spike_or_jump_stay_out_of_the_odometry)
{
    inject_while_driving((struct testbed_plan){0}, 2, (struct inject_message){"tick_jump", 0.06});
    testbed_run(2);
    testbed_inject((struct inject_message){"tick_jump"});
    testbed_run(1);
    assert_mentions(bed.warnings, "impossible jump");
    assert_true(bed.max_odom_step_m < 0.03);
    assert_stops_at_the_wall();
}

TEST(all_zero_scans_are_dropped_and_stop_the_robot)
{
    for (size_t i = 0; i < COUNT_OF(LIDARS); i++) {
        inject_while_driving((struct testbed_plan){LIDARS[i]}, 3.5,
                             (struct inject_message){"lidar_zeros", 5});
        testbed_until(is_at_rest(), 0.7);
        int scans = bed.scans;
        double x_m = bed.body->pose.x;
        testbed_run(4);
        assert_int_equal(bed.scans, scans);
        assert_near(bed.body->pose.x, x_m, 0);
        assert_mentions(bed.warnings, "all zero");
        assert_stops_at_the_wall();
    }
}

TEST(the_robot_never_drives_into_a_dead_sector)
{
    const double widths_deg[] = {30, 90, 200};
    for (size_t i = 0; i < COUNT_OF(LIDARS); i++) {
        inject_while_driving((struct testbed_plan){LIDARS[i], {"robot.patience_s=10"}}, 3.4,
                             (struct inject_message){"lidar_dead_sector", .value = widths_deg[i]});
        testbed_until(*bed.fault, 12);
        assert_mentions(bed.fault, "blind ahead");
        assert_mentions(bed.warnings, "dead sector");
        assert_true(bed.body->pose.x < 3.4 + 0.12);
        testbed_close();
    }
}

TEST(a_sector_that_is_dead_from_the_start_is_not_taken_for_open_space)
{
    testbed_build((struct testbed_plan){0});
    testbed_inject((struct inject_message){"lidar_dead_sector"});
    testbed_connect();
    testbed_until(bed.wheels, 4);
    testbed_drive_to(50, 1.5);
    testbed_run(10);
    assert_near(bed.body->distance_m, 0, 1e-9);
    assert_mentions(bed.warnings, "dead sector");
    testbed_close();
}

TEST(a_sector_that_dies_while_it_faces_open_space_is_found_before_the_wall)
{
    inject_while_driving((struct testbed_plan){"lds01", {"robot.patience_s=5"}, .length_m = 7}, 2,
                         (struct inject_message){"lidar_dead_sector", .value = 40});
    testbed_until(*bed.fault, 40);
    assert_mentions(bed.fault, "blind ahead");
    assert_true(bed.body->pose.x < 6.5);
    testbed_close();
}

TEST(a_sector_that_recovers_while_it_faces_open_space_is_trusted_again)
{
    inject_while_driving((struct testbed_plan){"lds01", .length_m = 12}, 2,
                         (struct inject_message){"lidar_dead_sector", 8});
    testbed_until(bed.body->pose.x > 2.5, 25);
    testbed_close();
}

TEST(a_dead_sector_behind_is_reported_but_does_not_stop_the_robot)
{
    inject_while_driving((struct testbed_plan){0}, 2,
                         (struct inject_message){"lidar_dead_sector", 0, 60, 150});
    testbed_run(2);
    assert_true(bed.body->pose.x > 2.35);
    testbed_drive_to(bed.body->pose.x + 0.1, 2.5); /* only a turn tells it from a dark surface */
    testbed_until(strstr(bed.warnings, "dead sector"), 4);
    testbed_drive_at_wall();
    assert_stops_at_the_wall();
}

TEST(a_slow_or_corrupt_lidar_is_reported_and_driving_stays_safe)
{
    const char *const faults[][2] = {{"lidar_half_rate", "turns at only"},
                                     {"lidar_corrupt", "corrupt bytes"}};
    for (size_t i = 0; i < 2 * COUNT_OF(LIDARS); i++) {
        inject_while_driving((struct testbed_plan){LIDARS[i / 2]}, 3,
                             (struct inject_message){faults[i % 2][0]});
        testbed_run(2.5);
        assert_mentions(bed.warnings, faults[i % 2][1]);
        assert_null(strstr(bed.warnings, "dead sector"));
        assert_stops_at_the_wall();
    }
}

TEST(wheel_slip_is_detected_and_the_robot_backs_up)
{
    const char *const fovs[] = {"lidar.fov_deg=360", "lidar.fov_deg=90"};
    for (size_t i = 0; i < 2 * COUNT_OF(LIDARS); i++) {
        testbed_start(
            (struct testbed_plan){LIDARS[i / 2],
                                  {fovs[i % 2]},
                                  "{x: 2.1, y: 1.5, width: 0.2, height: 0.6, hidden: true}"});
        testbed_drive_at_wall();
        testbed_until(bed.body->collisions, 6);
        double contact_m = bed.body->pose.x;
        testbed_until(strcmp(bed.reason, "backing off") == 0, 1.8);
        testbed_until(strcmp(bed.state, "stuck") == 0, 3);
        testbed_run(2);
        assert_string_equal(bed.state, "stuck");
        assert_near(contact_m - bed.body->pose.x, 0.13, 0.03);
        assert_near(bed.obstacle.x - testbed_odom_error_m(), 2, 0.02);
        assert_mentions(bed.warnings, "wheels spin");
        testbed_close();
    }
}

TEST(a_backup_stops_for_a_new_obstacle_behind)
{
    testbed_start((struct testbed_plan){
        .obstacles = "{x: 1.6, y: 1.5, width: 0.2, height: 0.6, hidden: true},"
                     "{x: 1.08, y: 1.5, width: 0.1, height: 0.3, from_s: 3.5}"});
    testbed_drive_at_wall();
    testbed_until(strcmp(bed.state, "stuck") == 0, 10);
    assert_true(bed.world.obstacles.at[1].present);
    testbed_run(1);
    assert_int_equal(bed.body->collisions, 1);
    /* A full backup of 0.12 m would have hit the obstacle. */
    assert_near(bed.body->pose.x, 1.13 + 0.124 + 0.018, 0.012);
    testbed_close();
}

static void explore_for(double span_s)
{
    for (int i = 0; i < span_s * 10; i++) {
        driver_harness_send(&bed.harness,
                            &(struct message){TOPIC_MISSION, bed.now_ns, .mission = {"exploring"}});
        testbed_run(0.1);
    }
}

TEST(a_low_battery_sends_the_robot_home_but_a_sag_does_not)
{
    inject_while_driving((struct testbed_plan){0}, 1.2,
                         (struct inject_message){"battery", 1, 10.9});
    explore_for(3);
    assert_string_equal(bed.control, "");
    testbed_inject((struct inject_message){"battery", 0, 11.25});
    explore_for(3);
    assert_string_equal(bed.control, "home: the battery is low (11.25 V)");
    testbed_close();
}

TEST(when_the_servos_power_is_cut_and_returns_the_torque_is_switched_on_again)
{
    inject_while_driving((struct testbed_plan){0}, 1.2,
                         (struct inject_message){"battery", 8, 10.8});
    /* The power is cut after 6 s, and a reading may then have to wait for one other reply. */
    testbed_until(strcmp(bed.reason, "the wheels have no power") == 0, 6.2 + 2 * 0.55);
    assert_mentions(bed.warnings, "battery is flat");
    testbed_run(3);
    assert_true(bed.max_odom_step_m < 0.03);
    assert_true(bed.body->velocity.speed_mps > 0.19);
    testbed_close();
}

TEST(button_2_stops_the_run)
{
    inject_while_driving((struct testbed_plan){0}, 1.2, (struct inject_message){"button_2", 0.15});
    testbed_until(is_at_rest(), 0.5);
    assert_string_equal(bed.control, "stop: stopped by button SW2");
    testbed_close();
}

RUN_TESTS(
    cmocka_unit_test(a_path_through_a_wall_stops_short_with_any_field_of_view),
    cmocka_unit_test(an_unplugged_lidar_stops_the_robot_until_it_is_back),
    cmocka_unit_test(an_unplugged_board_stops_on_heartbeat_timeout_and_no_distance_is_lost),
    cmocka_unit_test(a_board_reset_causes_no_odometry_jump),
    cmocka_unit_test(ticks_that_spike_or_jump_stay_out_of_the_odometry),
    cmocka_unit_test(all_zero_scans_are_dropped_and_stop_the_robot),
    cmocka_unit_test(the_robot_never_drives_into_a_dead_sector),
    cmocka_unit_test(a_sector_that_is_dead_from_the_start_is_not_taken_for_open_space),
    cmocka_unit_test(a_sector_that_dies_while_it_faces_open_space_is_found_before_the_wall),
    cmocka_unit_test(a_sector_that_recovers_while_it_faces_open_space_is_trusted_again),
    cmocka_unit_test(a_dead_sector_behind_is_reported_but_does_not_stop_the_robot),
    cmocka_unit_test(a_slow_or_corrupt_lidar_is_reported_and_driving_stays_safe),
    cmocka_unit_test(wheel_slip_is_detected_and_the_robot_backs_up),
    cmocka_unit_test(a_backup_stops_for_a_new_obstacle_behind),
    cmocka_unit_test(a_low_battery_sends_the_robot_home_but_a_sag_does_not),
    cmocka_unit_test(when_the_servos_power_is_cut_and_returns_the_torque_is_switched_on_again),
    cmocka_unit_test(button_2_stops_the_run))
