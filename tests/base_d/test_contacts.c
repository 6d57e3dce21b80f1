/* Contacts with obstacles that the lidar does not see, and what must not be taken for one. */
#include "base_d/opencr.h"
#include "tests/support/base_rig.h"
#include "tests/support/unit.h"

static const struct rig_box GLASS = {2, -5, 2.05, 5, .hidden = true};

static void start_in_corridor(int64_t seed, double half_width_m, bool board_signals)
{
    rig_start(seed);
    rig_add_corridor(half_width_m);
    rig.has_load = rig.has_accelerometer = board_signals;
}

/* The wheels may spin for `max_spun_m`, and the reported bound may exceed that by `slack_m`. */
static void assert_contact(double max_spun_m, double slack_m)
{
    rig_until(strcmp(rig.reason, "backing off") == 0, 40);
    assert_near(rig.drive.speed_mps, 0, 0);
    rig_until(rig.odom.spins == 1, 3);
    assert_true(rig.touching);
    assert_near(rig.pose.yaw, 0, 0.1); /* a probe turns by 0.3 rad */
    assert_near(rig.spun_m, max_spun_m / 2, max_spun_m / 2);
    assert_near(rig.odom.spun_m, rig.spun_m + slack_m / 2, slack_m / 2);
    assert_mentions(rig.events, "[contact] 1 contact ");
    double contact_m = rig.pose.x;
    rig_until(rig_is("stuck"), 3);
    rig_run(1);
    assert_true(rig_is("stuck"));
    assert_near(contact_m - rig.pose.x, 0.13, 0.03);
    assert_int_equal(rig.touches, 1);
}

static void assert_arrives_without_contact(double max_s)
{
    rig_until(rig_is("arrived"), max_s);
    assert_string_equal(rig.events, "");
    assert_int_equal(rig.touches, 0);
}

TEST(scans_that_do_not_change_show_a_contact)
{
    rig_start(1);
    rig_add_box((struct rig_box){3.5, -5, 4, 5});
    rig_add_box(GLASS);
    rig_drive_to(3, 0, 0);
    assert_contact(0.35, 0.35);
    rig_drive_to(3, 0, 0);
    rig_until(rig.odom.spins == 2, 5);
    assert_mentions(rig.events, "[contact] 2 contacts ");
    assert_true(rig.odom.spun_m < 0.5);
}

TEST(an_impact_shows_a_contact_with_nothing_in_range)
{
    for (int64_t seed = 1; seed <= 3; seed++) {
        rig_start(seed);
        rig.has_load = rig.has_accelerometer = true;
        rig_add_box(GLASS);
        rig_drive_to(9, 0, 0);
        assert_contact(0.35, 0.15);
    }
}

TEST(a_raised_load_alone_starts_a_probe_at_once)
{
    start_in_corridor(1, 1, false);
    rig.has_load = true;
    rig_add_box((struct rig_box){0.6, -5, 0.65, 5, .hidden = true});
    rig_drive_to(9, 0, 0);
    assert_contact(0.8, 0.6);
}

TEST(a_turn_without_the_wheels_starts_a_probe_at_once)
{
    start_in_corridor(1, 1, false);
    rig_add_box((struct rig_box){0.4, -5, 0.45, 5, .hidden = true});
    rig_drive_to(9, 0, 0);
    rig_until(rig.touching, 5);
    rig.yaw_rate_rad_s = -0.4;
    rig_until(rig.odom.spins == 1, 10);
    assert_true(rig.spun_m < 1);
}

TEST(pushing_in_a_featureless_corridor_ends_without_board_signals)
{
    const double half_widths_m[] = {0.22, 0.6, 2}, fovs_deg[] = {360, 90};
    for (size_t i = 0; i < 2 * COUNT_OF(half_widths_m); i++) {
        start_in_corridor((int64_t)i, half_widths_m[i / 2], false);
        rig.settings.lidar.fov_deg = fovs_deg[i % 2];
        double glass_m = i % 2 ? 1 : 2.8; /* before the first probe, or after it */
        rig_add_box((struct rig_box){glass_m, -5, glass_m + 0.05, 5, .hidden = true});
        rig_drive_to(9, 0, 0);
        assert_contact(2.2, 2);
    }
}

TEST(pushing_at_an_angle_beside_a_close_wall_is_a_contact)
{
    const double gaps_m[] = {0.16, 0.3}, headings_rad[] = {0.4, 0.85};
    for (size_t i = 0; i < 4; i++) {
        rig_start(1);
        rig.pose.yaw = headings_rad[i % 2];
        rig_add_box((struct rig_box){-50, -1, 50, -gaps_m[i / 2]});
        rig_add_box((struct rig_box){0.125, -5, 0.2, 5, .hidden = true});
        for (int second = 0; second < 12 && rig.odom.spins == 0; second++) {
            rig_drive_to(rig.pose_error.x + cos(headings_rad[i % 2]), sin(headings_rad[i % 2]), 0);
            rig_run(1);
        }
        assert_int_equal(rig.odom.spins, 1);
    }
}

TEST(a_probe_decides_although_the_path_keeps_changing)
{
    start_in_corridor(1, 2, false);
    rig_add_box((struct rig_box){0.5, -5, 0.55, 5, .hidden = true});
    for (int i = 0; i < 60 && rig.odom.spins == 0; i++) {
        rig_drive_to(rig.pose.x + rig.pose_error.x + 2, i % 2 ? 0.5 : -0.5, 0);
        rig_run(0.7);
    }
    assert_near(rig.spun_m, 1.1, 1.1);
    assert_int_equal(rig.odom.spins, 1);
}

TEST(a_second_contact_reports_only_its_own_odometry)
{
    start_in_corridor(1, 1, false);
    rig_add_box((struct rig_box){0.5, -5, 0.55, 5, .hidden = true});
    rig_drive_to(9, 0, 0);
    assert_contact(2.2, 2);
    double first_m = rig.spun_m;
    rig_drive_to(9, 0, 0);
    rig_until(rig.odom.spins == 2, 20);
    assert_true(rig.touching);
    assert_near(rig.odom.spun_m, rig.spun_m - first_m + 0.15, 0.15);
}

TEST(slip_that_is_found_after_the_robot_has_stopped_starts_no_backup)
{
    for (int steps = 0; steps < 16; steps++) {
        rig_start(1);
        rig_add_box((struct rig_box){2, -5, 3, 5});
        rig_add_box((struct rig_box){0.4, -5, 0.45, 5, .hidden = true});
        rig.settings.robot.acceleration_mps2 = 2.5;
        rig.settings.robot.wheel_speed_mps = 0.18; /* a check falls due between two scans */
        rig_drive_to(9, 0, 0);
        rig_until(rig.touching, 5);
        rig_run(steps * RIG_STEP_S);
        rig_deliver((struct message){TOPIC_PATH});
        rig_step();
        bool found_while_driving = *rig.reason;
        rig_run(1);
        assert_int_equal(rig.odom.spins, found_while_driving);
    }
}

TEST(a_probe_ends_when_the_walls_do_or_the_robot_turns_away)
{
    for (int turns = 0; turns <= 1; turns++) {
        start_in_corridor(1, 1, false);
        rig_drive_to(4, 0, 0);
        rig_until(fabs(rig.drive.turn_rps) > 0.1, 10);
        rig.boxes.count = 0;
        if (turns)
            rig_drive_to(-2, 0, 0);
        double start_m = rig.pose.x;
        for (int step = 0; step < 95; step++) {
            rig_step();
            assert_true(fabs(rig.pose.y) < 0.18 && (!turns || rig.pose.x < start_m + 0.06));
            if (turns && rig.pose.x < start_m - 0.3)
                assert_near(rig.pose.y, 0, 0.04);
        }
        assert_near(rig.pose.y, 0, 0.04);
    }
}

TEST(a_contact_after_turning_away_from_a_probe_keeps_its_own_heading)
{
    start_in_corridor(1, 1, true);
    rig_drive_to(4, 0, 0);
    rig_until(fabs(rig.drive.turn_rps) > 0.1, 10);
    rig.boxes.count = 0;
    rig_add_box((struct rig_box){0, -5, rig.pose.x - 0.3, 5, .hidden = true});
    rig_drive_to(-2, 0, 0);
    rig_until(rig.odom.spins == 1, 10);
    assert_near(fabs(rig.pose.yaw), PI, 0.4);
}

TEST(a_probe_does_not_keep_the_robot_from_its_goal)
{
    for (int step = 0; step < 6; step++) {
        start_in_corridor(1, 2, false);
        rig_drive_to(1.55 + 0.04 * step, 0, 0);
        assert_arrives_without_contact(9.5);
        assert_near(rig.pose.y, 0, 0.02);
    }
}

TEST(a_bump_over_a_threshold_is_no_contact)
{
    for (int delay = 0; delay < 6; delay++) {
        rig_start(1);
        rig.has_load = rig.has_accelerometer = true;
        rig_drive_to(1.5, 0, 0);
        rig_run(3 + delay * RIG_STEP_S);
        rig.speed_mps += 0.5;
        rig.extra_load = 0.3;
        rig_run(0.4);
        rig.extra_load = 0;
        assert_arrives_without_contact(10);
    }
}

TEST(probes_cost_a_clean_corridor_little_time_and_touch_nothing)
{
    const double half_widths_m[] = {0.18, 0.22, 0.6, 2}, unhindered_s = 8 / 0.21;
    for (size_t i = 0; i < COUNT_OF(half_widths_m); i++) {
        start_in_corridor((int64_t)i, half_widths_m[i], true);
        rig_drive_to(8, 0, 0);
        assert_arrives_without_contact(1.07 * unhindered_s);
    }
}

TEST(a_rug_is_crossed)
{
    for (int walls = 0; walls <= 1; walls++) {
        start_in_corridor(1, walls ? 0.8 : 9, true);
        rig_drive_to(4, 0, 0);
        rig_until(rig.pose.x > 1, 10);
        rig.slip = 0.4;
        rig.turn_slip = 0.6;
        rig.extra_load = 0.25;
        rig_until(rig_is("arrived"), 40);
        assert_int_equal(rig.odom.spins, 0);
        assert_mentions(rig.events, "[motion_unconfirmed] near");
    }
}

TEST(scans_that_show_motion_veto_the_board)
{
    rig_start(1);
    rig.has_load = rig.has_accelerometer = true;
    rig_add_box((struct rig_box){-3, -5, -2, 5});
    rig_drive_to(4, 0, 0);
    rig_until(rig.pose.x > 0.5, 10);
    rig.extra_load = 0.3;
    rig.speed_mps += 0.5; /* the accelerometer shows a hard jolt */
    rig_until(rig_is("arrived"), 25);
    assert_int_equal(rig.odom.spins, 0); /* even after the wall has gone out of range */
}

TEST(a_jolt_with_little_more_load_is_no_contact)
{
    rig_start(1);
    rig.has_load = rig.has_accelerometer = true;
    rig.extra_load = 0.4; /* stiff gears */
    rig_drive_to(3, 0, 0);
    rig_until(rig.pose.x > 1, 10);
    rig.speed_mps += 0.5;
    rig.extra_load += 0.35;
    rig_until(rig_is("arrived"), 15);
    assert_int_equal(rig.odom.spins, 0);
}

TEST(the_robot_does_not_turn_off_an_obstacle_before_the_scans_have_judged_it)
{
    rig_start(1);
    rig.has_load = true;
    rig_add_box((struct rig_box){3.5, -5, 4, 5});
    rig_add_box(GLASS);
    rig_drive_to(3, 0, 0);
    rig_until(rig.touching, 15);
    rig_run(0.2);
    rig_drive_to(rig.pose.x, 2, 0);
    rig_until(rig.odom.spins == 1, 3);
    assert_near(rig.pose.yaw, 0, 0.1);
}

TEST(a_dead_accelerometer_shows_no_impact)
{
    rig_start(1);
    rig.has_load = true;
    rig_drive_to(1, 0, 0);
    assert_arrives_without_contact(10);
    rig_run(2);
    rig.extra_load = 0.3;
    rig_drive_to(2, 0, 0);
    assert_arrives_without_contact(10);
}

TEST(people_who_keep_pace_are_no_contact)
{
    const struct rig_box behind = {-1, -0.25, -0.7, 0.25, .keeps_pace = true};
    const struct rig_box ahead = {0.7, -0.25, 1, 0.25, .keeps_pace = true};
    for (int walls = 0; walls <= 1; walls++) {
        start_in_corridor(1, walls ? 0.8 : 9, true);
        rig_add_box(behind);
        if (walls)
            rig_add_box(ahead);
        rig_drive_to(4, 0, 0);
        assert_arrives_without_contact(25);
    }
}

TEST(people_in_a_line_are_no_wall)
{
    rig_start(1);
    for (int side = -1; side <= 1; side += 2)
        rig_add_box(
            (struct rig_box){0.5, 0.45 * side - 0.2, 0.7, 0.45 * side + 0.2, .keeps_pace = true});
    rig_drive_to(9, 0, 0);
    rig_until(rig_is("blocked") || rig.pose.x > 3, 20);
    assert_int_equal(rig.odom.spins, 0);
}

TEST(a_path_is_given_up_if_only_a_post_ahead_says_that_the_robot_is_held)
{
    rig_start(1);
    rig_add_box(GLASS);
    rig_add_box((struct rig_box){2.8, -0.25, 3, 0.25});
    rig_drive_to(9, 0, 0);
    rig_until(rig_is("blocked"), 25);
    assert_mentions(rig.events, "[motion_unconfirmed]");
    assert_int_equal(rig.odom.spins, 0);
}

TEST(the_loads_and_the_accelerometer_are_decoded)
{
    uint8_t table[OPENCR_VELOCITY] = {0};
    memcpy(table + OPENCR_QUATERNION, &(float){1}, 4);
    memcpy(table + OPENCR_ACCELERATION, &(float){-1.5F}, 4);
    put_u32(table + OPENCR_LEFT_LOAD, 250);
    put_u32(table + OPENCR_RIGHT_LOAD, 0xFF9C); /* -100, with its sign not extended */
    struct wheels_message wheels;
    assert_true(opencr_decode_wheels(table, &wheels));
    assert_near(wheels.left_load, 0.25, 1e-9);
    assert_near(wheels.right_load, -0.1, 1e-9);
    assert_near(wheels.acceleration_mps2, -1.5, 0);
    memcpy(table + OPENCR_ACCELERATION, &(float){NAN}, 4);
    assert_true(opencr_decode_wheels(table, &wheels));
    assert_near(wheels.acceleration_mps2, 0, 0);
}

RUN_TESTS(cmocka_unit_test(scans_that_do_not_change_show_a_contact),
          cmocka_unit_test(an_impact_shows_a_contact_with_nothing_in_range),
          cmocka_unit_test(a_raised_load_alone_starts_a_probe_at_once),
          cmocka_unit_test(a_turn_without_the_wheels_starts_a_probe_at_once),
          cmocka_unit_test(pushing_in_a_featureless_corridor_ends_without_board_signals),
          cmocka_unit_test(pushing_at_an_angle_beside_a_close_wall_is_a_contact),
          cmocka_unit_test(a_probe_decides_although_the_path_keeps_changing),
          cmocka_unit_test(a_second_contact_reports_only_its_own_odometry),
          cmocka_unit_test(slip_that_is_found_after_the_robot_has_stopped_starts_no_backup),
          cmocka_unit_test(a_probe_ends_when_the_walls_do_or_the_robot_turns_away),
          cmocka_unit_test(a_contact_after_turning_away_from_a_probe_keeps_its_own_heading),
          cmocka_unit_test(a_probe_does_not_keep_the_robot_from_its_goal),
          cmocka_unit_test(a_bump_over_a_threshold_is_no_contact),
          cmocka_unit_test(probes_cost_a_clean_corridor_little_time_and_touch_nothing),
          cmocka_unit_test(a_rug_is_crossed),
          cmocka_unit_test(the_robot_does_not_turn_off_an_obstacle_before_the_scans_have_judged_it),
          cmocka_unit_test(scans_that_show_motion_veto_the_board),
          cmocka_unit_test(a_jolt_with_little_more_load_is_no_contact),
          cmocka_unit_test(a_dead_accelerometer_shows_no_impact),
          cmocka_unit_test(people_who_keep_pace_are_no_contact),
          cmocka_unit_test(people_in_a_line_are_no_wall),
          cmocka_unit_test(a_path_is_given_up_if_only_a_post_ahead_says_that_the_robot_is_held),
          cmocka_unit_test(the_loads_and_the_accelerometer_are_decoded))
