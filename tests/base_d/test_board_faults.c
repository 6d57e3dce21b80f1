/* Faults of the battery, the servos, the IMU and the computer, against the emulated devices. */
#include "base_d/contact_signs.h"
#include "base_d/servo_monitor.h"
#include "tests/support/testbed.h"
#include "tests/support/unit.h"

static char codes[256]; /* of the warnings so far, each followed by a space */

static void collect_code(void *receiver, const struct message *message)
{
    (void)receiver;
    size_t used = strlen(codes);
    if (message->topic == TOPIC_EVENT && message->event.code && *message->event.code)
        snprintf(codes + used, sizeof codes - used, "%s ", message->event.code);
}

static void build(struct testbed_plan plan)
{
    testbed_build(plan);
    bed.listener = (struct publisher){collect_code};
    *codes = '\0';
}

static void connect_and_wait(void)
{
    testbed_connect();
    testbed_until(bed.scans > 1 && bed.wheels > 10, 7);
}

static void start(struct testbed_plan plan)
{
    build(plan);
    connect_and_wait();
}

static bool is_driven(void)
{
    return emulator_motion(&bed.emulator).driven;
}

static void drive_to_and_arrive(double x, double y)
{
    testbed_drive_to(x, y);
    testbed_until(strcmp(bed.state, "arrived") == 0, 20);
    testbed_run(0.3);
}

static const struct {
    struct inject_message fault;
    const char *code, *text;
} SLOW_FAULTS[] = {
    {{"battery", 0, 10.8}, "battery_flat ", "the battery is flat (10.80 V)"},
    {{"servo_unplugged", 0, 2}, "servo_unplugged ", "check the cables of both servos"},
};

TEST(slow_replies_at_the_start_name_the_battery_or_the_servos)
{
    for (size_t i = 0; i < 3 * COUNT_OF(SLOW_FAULTS); i++) {
        build((struct testbed_plan){.settings = {"robot.patience_s=6"}});
        testbed_inject(SLOW_FAULTS[i / 3].fault);
        testbed_run(6.5 + 0.2 * (double)(i % 3)); /* to meet the main loop in different phases */
        testbed_connect();
        testbed_until(*bed.fault, 6.5);
        assert_mentions(bed.fault, SLOW_FAULTS[i / 3].text);
        assert_string_equal(codes, SLOW_FAULTS[i / 3].code);
        assert_ptr_equal(strchr(bed.warnings, '\n'), strrchr(bed.warnings, '\n'));
        testbed_close();
    }
}

TEST(slow_replies_in_a_run_are_named_and_the_run_goes_on_after_the_repair)
{
    for (size_t i = 0; i < COUNT_OF(SLOW_FAULTS); i++) {
        start((struct testbed_plan){0});
        testbed_drive_at_wall();
        testbed_run(1); /* so that the servos have whole revolutions to forget */
        testbed_inject(SLOW_FAULTS[i].fault);
        testbed_until(bed.emulator.board.firmware.table[ADDR_TORQUE] == 0, 6.1);
        testbed_until(*codes && !is_driven(), 1.3);
        assert_mentions(bed.warnings, SLOW_FAULTS[i].text);
        testbed_run(5);
        assert_true(bed.emulator.board.input.count < 100); /* requests do not pile up */
        testbed_inject((struct inject_message){SLOW_FAULTS[i].fault.fault, 0.01});
        testbed_until(is_driven(), 2);
        testbed_run(1);
        assert_string_equal(codes, SLOW_FAULTS[i].code);
        assert_ptr_equal(strchr(bed.warnings, '\n'), strrchr(bed.warnings, '\n'));
        assert_near(testbed_odom_error_m(), 0, 0.06);
        testbed_close();
    }
}

TEST(an_overloaded_servo_ends_the_run_within_two_seconds)
{
    for (int from_start = 0; from_start < 2; from_start++) {
        build((struct testbed_plan){0});
        if (!from_start) {
            connect_and_wait();
            testbed_drive_at_wall();
        }
        testbed_inject((struct inject_message){"servo_overload", .value = 1 + from_start});
        if (from_start)
            testbed_connect();
        testbed_run(0.2);
        testbed_until(*bed.fault || is_driven(), 1.8);
        assert_mentions(bed.fault, "switch the robot off and on");
        assert_string_equal(codes, "servo_overload ");
        testbed_close();
    }
}

static void ignore(void *receiver, const struct message *message)
{
    (void)receiver;
    (void)message;
}

TEST(a_torque_that_only_reads_back_does_not_hide_an_overload)
{
    struct servo_monitor monitor = {0};
    struct error fault;
    for (int i = 0; i < 20; i++) {
        bool reads_back = monitor.state == SERVOS_OFF && i % 3 == 0;
        struct wheels_message wheels = {.battery_v = 12, .torque_off = !reads_back};
        servo_monitor_update(&monitor, &wheels, false, i, &(struct publisher){ignore}, &fault);
        assert_int_not_equal(monitor.state, SERVOS_ON);
    }
    assert_int_equal(monitor.state, SERVOS_OVERLOADED);
}

/* A rug that takes all of the turn holds the robot as a jammed caster would. */
TEST(a_bump_a_rug_and_a_stalled_turn_are_no_faults_of_the_board)
{
    const double turn_slips[] = {0, 0.5, 0.8, 1};
    for (size_t i = 0; i < COUNT_OF(turn_slips); i++) {
        build((struct testbed_plan){.obstacles =
                                        "{x: 1.5, y: 1.5, width: 0.2, height: 0.6, hidden: true}"});
        if (i)
            LIST_ADD(&bed.world.rugs,
                     (struct rug){1, 1.5, 2, 2, .slip = 0.1, .turn_slip = turn_slips[i]});
        connect_and_wait();
        testbed_drive_to(i ? 0.3 : 3, i ? 1.8 : 1.5);
        testbed_run(5);
        assert_string_equal(codes, i ? "" : "contact ");
        assert_string_equal(bed.fault, "");
        testbed_close();
    }
}

static const struct pose BY_THE_WALL = {0.124 + 0.08, 1.5, 0}; /* with 0.08 m behind the robot */

/* The first motion is a drive or a turn. */
TEST(servos_that_are_fitted_wrongly_end_the_run_before_a_collision)
{
    const char *const lidars[] = {"lds01", "lds02", "lds03"};
    for (int i = 0; i < 4 * 7; i++) {
        int fitting = 1 + i / 4, reversed = fitting & 3;
        bool tight = i & 1, turns = i & 2;
        build((struct testbed_plan){
            lidars[i % 3], {"sim.drift=true"}, .start = tight ? &BY_THE_WALL : NULL});
        if (fitting & 4)
            testbed_inject((struct inject_message){"servos_swapped"});
        if (reversed)
            testbed_inject((struct inject_message){"servo_reversed", .value = reversed});
        if (i % 5 == 0)
            testbed_inject((struct inject_message){"imu_dead"});
        connect_and_wait();
        testbed_drive_to(turns ? 1 : 3, turns ? 2.6 : 1.9);
        testbed_until(*bed.fault, 8);
        testbed_run(0.8);
        assert_mentions(bed.fault, reversed == 1 || reversed == 2 ? "one wheel servo is reversed"
                                                                  : "servos are swapped");
        assert_mentions(codes, "wrong_direction");
        assert_false(is_driven());
        assert_int_equal(bed.body->collisions, 0);
        assert_true(bed.body->distance_m < 0.25);
        testbed_close();
    }
}

TEST(the_robot_starts_slowly_with_an_obstacle_close_behind)
{
    start((struct testbed_plan){.start = &BY_THE_WALL});
    testbed_drive_to(3, 1.5);
    testbed_run(0.4);
    assert_near(bed.body->velocity.speed_mps, 0.05, 0.02);
    testbed_until(bed.body->velocity.speed_mps > 0.2, 4);
    testbed_close();
}

/* Wheels that skid in a turn look much like a reversed servo, above all in a corridor. */
TEST(correct_servos_are_not_blamed_on_rugs_in_corridors_or_with_late_scans)
{
    for (int i = 0; i < 16; i++) {
        struct random random = random_seeded(i, "room");
        struct pose pose = {random_between(&random, 0.3, 5), 0.5, random_between(&random, -PI, PI)};
        build((struct testbed_plan){
            "lds01",
            {"sim.drift=true", i % 2 ? "sim.lidar_gaps=0.2" : "sim.stamp_delay_s=0.04"},
            .length_m = 9,
            .width_m = i < 12 ? 1 : 6,
            .start = &pose});
        LIST_ADD(&bed.world.rugs, (struct rug){pose.x, pose.y, 2, 2, .slip = 0.1,
                                               .turn_slip = random_between(&random, 0.3, 1)});
        if (i % 3 == 0)
            testbed_inject((struct inject_message){"imu_dead"});
        connect_and_wait();
        testbed_drive_to(random_between(&random, -1, 1), random_between(&random, 0, 3));
        testbed_run(3);
        assert_string_equal(bed.fault, "");
        testbed_close();
    }
}

TEST(a_lidar_that_faces_backwards_is_not_blamed_on_the_servos)
{
    build((struct testbed_plan){.settings = {"lidar.yaw_deg=180"}});
    bed.settings.lidar.yaw_deg = 0;
    connect_and_wait();
    testbed_drive_to(1.5, 1.5);
    testbed_until(*bed.fault, 2);
    assert_mentions(bed.fault, "lidar probably faces backwards");
    testbed_close();
}

TEST(with_a_dead_imu_the_robot_drives_on_by_its_wheels)
{
    enum { FROM_START, IN_A_TURN, FOR_A_WHILE };
    for (int dies = FROM_START; dies <= FOR_A_WHILE; dies++) {
        build((struct testbed_plan){0});
        if (dies == FROM_START)
            testbed_inject((struct inject_message){"imu_dead"});
        connect_and_wait();
        testbed_drive_to(0.5, 2);
        testbed_until(bed.body->pose.yaw > 0.5, 2);
        testbed_inject((struct inject_message){"imu_dead", dies == FOR_A_WHILE ? 0.6 : 0});
        testbed_until(strcmp(bed.state, "arrived") == 0, 10);
        drive_to_and_arrive(1.5, 2);
        assert_string_equal(codes, "imu_dead ");
        assert_ptr_equal(strchr(bed.warnings, '\n'), strrchr(bed.warnings, '\n'));
        assert_near(wrap_angle(bed.odom.yaw - bed.body->pose.yaw), 0, 0.02);
        assert_near(testbed_odom_error_m(), 0, 0.03);
        testbed_close();
    }
}

TEST(a_curve_that_a_dead_imu_misses_is_no_sign_of_a_contact)
{
    struct contact_signs signs = {0};
    for (int i = 0; i < 20; i++) {
        struct wheels_message wheels = {0.004 * i, 0.01 * i, .imu_frozen = true};
        contact_signs_update(&signs, &wheels, 0.14, 0.05, 0.16);
        assert_int_equal(signs.sign, BOARD_QUIET);
    }
}

TEST(an_imu_without_noise_is_not_taken_for_dead)
{
    start((struct testbed_plan){.settings = {"sim.board_signals=false"}});
    drive_to_and_arrive(1.5, 1.5);
    drive_to_and_arrive(1.5, 2);
    assert_string_equal(bed.warnings, "");
    assert_near(testbed_odom_error_m(), 0, 0.005);
    testbed_close();
}

/* The devices go on, while the drivers get no processor time. */
static void starve_drivers(double span_s)
{
    struct driver_harness no_drivers = {0};
    for (int64_t end_ns = bed.now_ns + nanoseconds(span_s); bed.now_ns < end_ns;)
        testbed_step(&no_drivers);
}

TEST(repeated_delays_are_reported_as_an_overloaded_computer)
{
    start((struct testbed_plan){"lds01"});
    testbed_drive_at_wall();
    for (int delay = 0; delay < 6; delay++) {
        assert_true(delay > 4 || !*bed.warnings);
        starve_drivers(0.6);
        testbed_run(0.8);
    }
    assert_string_equal(codes, "overloaded ");
    assert_mentions(bed.warnings, "the computer is overloaded");
    testbed_close();
}

TEST(late_poses_mean_overload_only_if_they_are_frequent)
{
    start((struct testbed_plan){0});
    for (int delay = 0; delay < 9; delay++) {
        assert_string_equal(codes, "");
        driver_harness_send(&bed.harness,
                            &(struct message){TOPIC_POSE, bed.now_ns - nanoseconds(0.45)});
        testbed_run(delay == 3 ? 30 : 1.1);
    }
    assert_mentions(bed.warnings, "most recently for mapper_d");
    testbed_close();
}

static int64_t last_scan_ns;

/* trajectory.csv has one row for each scan, with its stamp in microseconds. */
static void check_scan_stamp(void *receiver, const struct message *message)
{
    collect_code(receiver, message);
    if (message->topic != TOPIC_SCAN)
        return;
    assert_true(message->stamp_ns - last_scan_ns > 1000);
    last_scan_ns = message->stamp_ns;
}

TEST(late_reads_neither_repeat_a_stamp_nor_blame_the_lidar)
{
    const char *const lidars[] = {"lds01", "lds02", "lds03"};
    for (size_t i = 0; i < COUNT_OF(lidars); i++) {
        start((struct testbed_plan){lidars[i]});
        bed.listener.send = check_scan_stamp;
        last_scan_ns = 0;
        struct random random = random_seeded((int64_t)i, "delays");
        for (int delay = 0; delay < 60; delay++) {
            starve_drivers(random_between(&random, 0.05, delay < 30 ? 0.35 : 0.7));
            testbed_run(0.005);
        }
        if (strstr(bed.warnings, "lidar turns") || strstr(bed.warnings, "cable"))
            fail_msg("%s: %s", lidars[i], bed.warnings);
        assert_string_equal(codes, "overloaded ");
        testbed_close();
    }
}

TEST(a_lidar_that_keeps_dropping_out_is_not_an_overloaded_computer)
{
    start((struct testbed_plan){0});
    for (int gap = 0; gap < 6; gap++) {
        testbed_inject((struct inject_message){"lidar_zeros", 0.8});
        testbed_run(1.5);
    }
    assert_null(strstr(codes, "overloaded"));
    testbed_close();
}

RUN_TESTS(cmocka_unit_test(slow_replies_at_the_start_name_the_battery_or_the_servos),
          cmocka_unit_test(slow_replies_in_a_run_are_named_and_the_run_goes_on_after_the_repair),
          cmocka_unit_test(an_overloaded_servo_ends_the_run_within_two_seconds),
          cmocka_unit_test(a_bump_a_rug_and_a_stalled_turn_are_no_faults_of_the_board),
          cmocka_unit_test(servos_that_are_fitted_wrongly_end_the_run_before_a_collision),
          cmocka_unit_test(correct_servos_are_not_blamed_on_rugs_in_corridors_or_with_late_scans),
          cmocka_unit_test(the_robot_starts_slowly_with_an_obstacle_close_behind),
          cmocka_unit_test(a_lidar_that_faces_backwards_is_not_blamed_on_the_servos),
          cmocka_unit_test(with_a_dead_imu_the_robot_drives_on_by_its_wheels),
          cmocka_unit_test(an_imu_without_noise_is_not_taken_for_dead),
          cmocka_unit_test(repeated_delays_are_reported_as_an_overloaded_computer),
          cmocka_unit_test(late_reads_neither_repeat_a_stamp_nor_blame_the_lidar),
          cmocka_unit_test(a_torque_that_only_reads_back_does_not_hide_an_overload),
          cmocka_unit_test(a_curve_that_a_dead_imu_misses_is_no_sign_of_a_contact),
          cmocka_unit_test(late_poses_mean_overload_only_if_they_are_frequent),
          cmocka_unit_test(a_lidar_that_keeps_dropping_out_is_not_an_overloaded_computer))
