/* Tests that `gradex doctor` names the real cause of each fault of the emulated robot. */
#include "tests/support/doctor_trial.h"
#include "tests/support/testbed.h"
#include "tests/support/unit.h"
#include "tools/cli/doctor/doctor.h"

static char report[4096];
static void (*during_drive)(void); /* called once, when the robot first drives forward */

static int64_t step(struct driver_harness *harness)
{
    if (during_drive && bed.body->velocity.speed_mps > 0.05) {
        during_drive();
        during_drive = NULL;
    }
    return testbed_step(harness);
}

/* Returns whether the doctor passed. It must advise no mounting angle, and the robot must be at
 * rest after a short way. */
static bool examine(bool drive, doctor_poll_fn *poll)
{
    FILE *out = fmemopen(report, sizeof report, "w");
    bool passed = doctor_examine(&bed.settings, bed.folder, drive, poll, out);
    fclose(out);
    assert_null(strstr(report, "yaw_deg"));
    assert_int_equal(bed.body->collisions, 0);
    assert_true(bed.body->distance_m < 0.35);
    assert_false(emulator_motion(&bed.emulator).driven);
    testbed_close();
    return passed;
}

static void assert_fails_with(const char *words, bool drive)
{
    bool passed = examine(drive, step);
    assert_mentions(report, words);
    assert_false(passed);
}

static void build_with(const char *fault, double value)
{
    testbed_build((struct testbed_plan){0});
    testbed_inject((struct inject_message){fault, .value = value});
}

/* A small part of `make doctor-sweep`. At most `undecided` trials may end in "cannot tell". */
static void assert_right(enum trial_robot robot, int64_t seeds, int undecided)
{
    for (int64_t seed = 1; seed <= seeds; seed++) {
        struct doctor_trial trial = doctor_trial_run(seed, robot);
        undecided -= trial.outcome == TRIAL_CANNOT_TELL;
        if (trial.outcome == TRIAL_WRONG || undecided < 0)
            fail_msg("seed %d, %.2f m from the start:\n%s", (int)seed, trial.reach_m, trial.report);
    }
}

TEST(a_healthy_robot_passes_in_rooms_halls_and_corridors)
{
    assert_right(TRIAL_HEALTHY, 9, 0);
}

TEST(a_rotated_lidar_gets_its_angle_in_rooms_halls_and_corridors)
{
    assert_right(TRIAL_LIDAR_ROTATED, 6, 2);
}

TEST(swapped_servos_are_named_within_the_clear_space)
{
    assert_right(TRIAL_SERVOS_SWAPPED, 6, 0);
}

TEST(a_reversed_servo_is_named_within_the_clear_space)
{
    assert_right(TRIAL_SERVO_REVERSED, 6, 0);
}

TEST(a_dead_imu_is_named_after_one_short_turn)
{
    assert_right(TRIAL_IMU_DEAD, 3, 0);
    build_with("imu_dead", 0);
    assert_fails_with("IMU", true);
    assert_near(degrees(bed.body->pose.yaw), 60, 10);
    assert_true(fabs(bed.body->wheels.right_m - bed.body->wheels.left_m) < 0.2);
}

TEST(people_who_walk_away_are_not_a_dead_sector)
{
    const int64_t seeds[] = {169, 244, 5089};
    for (size_t i = 0; i < COUNT_OF(seeds); i++) {
        struct doctor_trial trial = doctor_trial_run(seeds[i], TRIAL_AMONG_PEOPLE);
        if (trial.outcome == TRIAL_WRONG)
            fail_msg("%s", trial.report);
    }
}

TEST(a_lidar_on_the_axle_cannot_tell_swapped_servos_from_its_own_rotation)
{
    testbed_build((struct testbed_plan){.settings = {"lidar.x_m=0"}});
    testbed_inject((struct inject_message){"servos_swapped"});
    assert_fails_with("if the robot drove backwards, the servos are swapped", true);
}

TEST(one_far_wall_gives_no_lidar_angle)
{
    testbed_build((struct testbed_plan){"lds01",
                                        {"lidar.yaw_deg=90"},
                                        .length_m = 20,
                                        .width_m = 20,
                                        .start = &(struct pose){10, 3.1, 0}});
    bed.settings.lidar.yaw_deg = 0;
    assert_fails_with("cannot tell; move near a corner", true);
}

TEST(with_only_a_pillar_in_view_it_cannot_tell)
{
    testbed_build((struct testbed_plan){.obstacles = "{x: 11.5, y: 10, width: 0.2, height: 0.2}",
                                        .length_m = 20,
                                        .width_m = 20,
                                        .start = &(struct pose){10, 10, 0}});
    assert_fails_with("cannot tell; move near a corner", true);
}

TEST(wheels_without_grip_are_named)
{
    const struct rug floors[] = {{2, 1.5, 4, 3, 0, 1, 1}, {2, 1.5, 4, 3, 0, 1, 0}};
    for (size_t i = 0; i < COUNT_OF(floors); i++) {
        testbed_build((struct testbed_plan){0});
        LIST_ADD(&bed.world.rugs, floors[i]);
        assert_fails_with("the wheels turn, but the robot does not", true);
    }
}

static void put_a_foot_ahead(void)
{
    struct obstacle foot = obstacle_default();
    struct point at = point_from_frame(bed.body->pose, (struct point){0.3, 0});
    foot.x = at.x;
    foot.y = at.y;
    foot.width = foot.height = 0.1;
    foot.yaw = bed.body->pose.yaw;
    LIST_ADD(&bed.world.obstacles, foot);
}

static void press_the_button(void)
{
    testbed_inject((struct inject_message){"button_2", .for_s = 0.3});
}

static void unplug_the_lidar(void)
{
    testbed_inject((struct inject_message){"lidar_unplugged"});
}

static void overload_a_servo(void)
{
    testbed_inject((struct inject_message){"servo_overload"});
}

static void unplug_a_servo(void)
{
    testbed_inject((struct inject_message){"servo_unplugged"});
}

TEST(the_drive_stops_for_a_new_danger_and_names_it)
{
    const struct {
        void (*happen)(void);
        const char *words;
    } cases[] = {{put_a_foot_ahead, "something came close"},
                 {press_the_button, "stopped on request"},
                 {unplug_the_lidar, "lidar"},
                 {overload_a_servo, "switch the robot off and on"},
                 {unplug_a_servo, "servo"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        testbed_build((struct testbed_plan){0});
        during_drive = cases[i].happen;
        assert_fails_with("ended early", true);
        assert_mentions(strstr(report, "ended early"), cases[i].words);
    }
}

TEST(a_flat_battery_is_named_with_its_voltage)
{
    build_with("battery", 10.7);
    testbed_run(7);
    assert_fails_with("10.70 V", false);
    assert_null(strstr(report, "RESET"));
}

TEST(a_loose_servo_cable_is_named)
{
    build_with("servo_unplugged", 2);
    assert_fails_with("cable", false);
    assert_mentions(report, "servo");
    assert_null(strstr(report, "RESET"));
}

TEST(a_servo_that_has_shut_down_fails_without_a_drive)
{
    build_with("servo_overload", 1);
    assert_fails_with("switch the robot off and on", false);
}

static double stall_s;

/* The doctor gets the processor for 20 ms at a time, while the devices run on. */
static int64_t step_with_stalls(struct driver_harness *harness)
{
    static int steps;
    if (++steps % 4 == 0)
        testbed_run(stall_s);
    return testbed_step(harness);
}

TEST(a_busy_processor_is_named_instead_of_the_lidar)
{
    const char *const lidars[] = {"lds01", "lds02", "lds03"};
    const double stalls_s[] = {0.35, 0.6, 1.2};
    for (size_t i = 0; i < COUNT_OF(lidars) * COUNT_OF(stalls_s); i++) {
        testbed_build((struct testbed_plan){lidars[i % COUNT_OF(lidars)]});
        stall_s = stalls_s[i / COUNT_OF(lidars)];
        examine(true, step_with_stalls); /* after short stalls the devices may still pass */
        assert_mentions(report, "the computer is overloaded");
        assert_null(strstr(report, "belt"));
        assert_null(strstr(report, "cable"));
    }
}

RUN_TESTS(cmocka_unit_test(a_healthy_robot_passes_in_rooms_halls_and_corridors),
          cmocka_unit_test(a_rotated_lidar_gets_its_angle_in_rooms_halls_and_corridors),
          cmocka_unit_test(swapped_servos_are_named_within_the_clear_space),
          cmocka_unit_test(a_reversed_servo_is_named_within_the_clear_space),
          cmocka_unit_test(a_dead_imu_is_named_after_one_short_turn),
          cmocka_unit_test(a_lidar_on_the_axle_cannot_tell_swapped_servos_from_its_own_rotation),
          cmocka_unit_test(one_far_wall_gives_no_lidar_angle),
          cmocka_unit_test(people_who_walk_away_are_not_a_dead_sector),
          cmocka_unit_test(with_only_a_pillar_in_view_it_cannot_tell),
          cmocka_unit_test(wheels_without_grip_are_named),
          cmocka_unit_test(the_drive_stops_for_a_new_danger_and_names_it),
          cmocka_unit_test(a_flat_battery_is_named_with_its_voltage),
          cmocka_unit_test(a_loose_servo_cable_is_named),
          cmocka_unit_test(a_servo_that_has_shut_down_fails_without_a_drive),
          cmocka_unit_test(a_busy_processor_is_named_instead_of_the_lidar))
