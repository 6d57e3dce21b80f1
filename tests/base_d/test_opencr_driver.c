/* The OpenCR's driver against the emulated firmware. */
#include "base_d/opencr.h"
#include "base_d/opencr_driver.h"
#include "common/serial/serial.h"
#include "tests/support/testbed.h"
#include "tests/support/unit.h"

static bool is_driven(void)
{
    return emulator_motion(&bed.emulator).driven;
}

TEST(both_robots_reach_their_top_speed_and_know_where_they_are)
{
    const char *const presets[] = {"default", "waffle_pi"};
    for (int i = 0; i < 2; i++) {
        testbed_start((struct testbed_plan){.settings = {presets[i]}});
        testbed_drive_to(3, 1.5);
        testbed_until(bed.body->velocity.speed_mps > (i ? 0.259 : 0.209), 2);
        testbed_drive_to(0.6, 2.2);
        testbed_until(strcmp(bed.state, "arrived") == 0, 15);
        testbed_run(0.5);
        assert_near(testbed_odom_error_m(), 0, 0.003);
        assert_near(bed.odom.battery_v, 12.2, 1e-9);
        assert_string_equal(bed.warnings, "");
        testbed_close();
    }
}

TEST(a_new_driver_clears_half_a_packet_and_calibrates_only_at_rest)
{
    testbed_start((struct testbed_plan){0});
    testbed_drive_to(0.5, 1.5);
    testbed_until(fabs(bed.body->velocity.turn_rps) > 1.9, 2);
    driver_harness_close(&bed.harness);
    testbed_run(0.04);
    assert_false(is_driven()); /* stopped by command, long before the heartbeat timeout */
    struct dynamixel_packet cut =
        dynamixel_write(OPENCR_ID, OPENCR_VELOCITY, (const uint8_t[24]){0}, 24);
    rx_buffer_add(&bed.emulator.board.input, cut.bytes, 12);
    testbed_connect();
    bed.wheels = 0;
    testbed_until(bed.wheels, 4);
    assert_near(bed.emulator.board.firmware.gyro_bias_rad_s, 0, 0);
    testbed_close();
}

TEST(the_wheels_stop_when_the_core_does_though_the_driver_runs_on)
{
    testbed_start((struct testbed_plan){0});
    testbed_drive_at_wall();
    struct driver_harness no_drivers = {0};
    for (int64_t end_ns = bed.now_ns + nanoseconds(0.55); bed.now_ns < end_ns;)
        OPENCR_DEVICE.service(bed.harness.slots[HARNESS_BASE].device, testbed_step(&no_drivers));
    assert_false(is_driven());
    testbed_close();
}

TEST(a_command_that_is_too_old_stops_the_wheels)
{
    testbed_start((struct testbed_plan){0});
    testbed_drive_at_wall();
    struct driver_harness no_drivers = {0};
    void *device = bed.harness.slots[HARNESS_BASE].device;
    struct message command = {TOPIC_DRIVE, bed.now_ns, .drive = {0.1, 0}};
    for (int64_t end_ns = bed.now_ns + nanoseconds(0.45); bed.now_ns < end_ns;) {
        OPENCR_DEVICE.command(device, &command);
        OPENCR_DEVICE.service(device, testbed_step(&no_drivers));
    }
    assert_false(is_driven());
    testbed_close();
}

TEST(a_reply_that_comes_late_keeps_the_time_that_it_was_measured)
{
    testbed_start((struct testbed_plan){0});
    testbed_drive_at_wall();
    for (int stall = 0; stall < 10; stall++) { /* the devices fall behind, and then catch up */
        for (int i = 0; i < 50 + stall; i++)
            driver_harness_service(&bed.harness, bed.now_ns += NS_PER_S / 200);
        testbed_run(0.5);
    }
    assert_string_equal(bed.warnings, "");
    testbed_close();
}

/* The robot is parked where a negative tick count is followed by a low byte of FD, so every read of
 * the full table is corrupt. */
TEST(old_firmware_is_read_in_blocks_while_it_corrupts_its_replies)
{
    testbed_build((struct testbed_plan){0});
    testbed_inject((struct inject_message){"old_firmware"});
    bed.emulator.board.firmware.tick_origins[0] = 1000;
    bed.emulator.board.firmware.tick_origins[1] = -2045;
    testbed_connect();
    testbed_until(bed.wheels > 20, 5);
    testbed_drive_to(0.5, 2.5);
    testbed_until(strcmp(bed.state, "arrived") == 0, 15);
    testbed_run(0.5);
    assert_near(testbed_odom_error_m(), 0, 0.003);
    assert_string_equal(bed.warnings, "");
    testbed_close();
}

static void assert_refused(const char *advice)
{
    testbed_connect();
    testbed_until(*bed.fault, 2);
    assert_mentions(bed.fault, advice);
    testbed_run(4);
    assert_int_equal(bed.wheels, 0);
    assert_ptr_equal(strchr(bed.warnings, '\n'), strrchr(bed.warnings, '\n')); /* said once */
    testbed_close();
}

TEST(an_unusable_board_ends_the_run_with_advice)
{
    testbed_build((struct testbed_plan){0});
    testbed_inject((struct inject_message){"ros1_firmware"});
    assert_refused("ROS 1 firmware; flash turtlebot3/ROS2/latest");
    testbed_build((struct testbed_plan){0});
    testbed_inject((struct inject_message){"no_servos"});
    assert_refused("found no wheel servos");
    testbed_build((struct testbed_plan){.settings = {"waffle_pi"}});
    bed.settings.robot.wheel_separation_m = 0.16;
    assert_refused("--preset waffle_pi");
}

TEST(a_silent_board_ends_the_run)
{
    testbed_build((struct testbed_plan){.settings = {"robot.patience_s=12"}});
    bed.emulator.board.firmware.busy_until_ns = INT64_MAX;
    testbed_connect();
    testbed_until(*bed.fault, 13);
    assert_mentions(bed.fault, "does not answer");
    testbed_close();
}

TEST(a_port_is_locked_and_a_bad_path_is_explained)
{
    testbed_start((struct testbed_plan){0});
    const char *const cases[][2] = {{bed.settings.base.port, "another program is using it"},
                                    {"/dev/null", "not a serial port"},
                                    {"/no/such/port", "No such file"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct serial serial = {&SERIAL_OPENCR, cases[i][0]};
        struct error error;
        assert_false(serial_open(&serial, &error));
        assert_mentions(error.text, cases[i][1]);
    }
    testbed_drive_at_wall(); /* the driver that owns the port still works */
    testbed_close();
}

RUN_TESTS(cmocka_unit_test(both_robots_reach_their_top_speed_and_know_where_they_are),
          cmocka_unit_test(a_new_driver_clears_half_a_packet_and_calibrates_only_at_rest),
          cmocka_unit_test(the_wheels_stop_when_the_core_does_though_the_driver_runs_on),
          cmocka_unit_test(a_command_that_is_too_old_stops_the_wheels),
          cmocka_unit_test(a_reply_that_comes_late_keeps_the_time_that_it_was_measured),
          cmocka_unit_test(old_firmware_is_read_in_blocks_while_it_corrupts_its_replies),
          cmocka_unit_test(an_unusable_board_ends_the_run_with_advice),
          cmocka_unit_test(a_silent_board_ends_the_run),
          cmocka_unit_test(a_port_is_locked_and_a_bad_path_is_explained))
