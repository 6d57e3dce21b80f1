/* Every behaviour of base_d ends, and it keeps clear of all that the lidar shows now and then. */
#include "tests/support/base_rig.h"
#include "tests/support/unit.h"

static void drive_into_glass(void)
{
    rig_add_box((struct rig_box){3, -5, 4, 5});
    rig_add_box((struct rig_box){0.6, -5, 0.65, 5, .hidden = true});
    rig_drive_to(3, 0, 0);
    rig_until(strcmp(rig.reason, "backing off") == 0, 10);
}

TEST(a_turn_to_look_ends_when_it_stalls_but_not_when_it_is_slow)
{
    for (int stalled = 0; stalled <= 1; stalled++) {
        rig_start(1);
        rig.settings.lidar.fov_deg = 90;
        rig.turn_slip = stalled ? 1 : 0.8;
        rig_drive_to(0, 0, 3);
        rig_until(rig_is("arrived"), stalled ? 5 : 15);
        assert_near(rig.pose.yaw, stalled ? 0 : 3, 0.1);
        assert_int_equal(strstr(rig.events, "gave up a turn") != NULL, stalled);
    }
}

TEST(a_turn_towards_the_path_ends_when_it_stalls_but_not_when_it_is_slow)
{
    for (int stalled = 0; stalled <= 1; stalled++) {
        rig_start(1);
        rig.turn_slip = stalled ? 1 : 0.8;
        rig_drive_to(-1, 0.1, 0);
        rig_until(rig_is(stalled ? "blocked" : "arrived"), stalled ? 5 : 20);
    }
}

TEST(a_path_with_no_clear_direction_is_reported_as_blocked)
{
    rig_start(1);
    rig_add_corridor(0.14);
    rig_add_box((struct rig_box){0.14, -1, 1, 1});
    rig_drive_to(2, 0, 0);
    rig_until(rig_is("blocked"), 10);
    assert_int_equal(rig.touches, 0);
}

TEST(a_path_far_from_the_robot_is_reported_as_blocked)
{
    rig_start(1);
    rig_drive_to(2, 0, 0);
    rig.pose_error.y = 0.6;
    rig_until(rig_is("blocked"), 0.3);
}

TEST(the_path_moves_with_the_robot_in_a_loop_closure)
{
    rig_start(1);
    rig_drive_to(1, 0, 0);
    rig.pose_error.y = 0.3;
    rig.epoch++;
    rig_until(rig_is("arrived"), 10);
    assert_near(rig.pose.y, 0, 0.01);
}

TEST(a_backup_ends_when_the_robot_cannot_reverse)
{
    rig_start(1);
    drive_into_glass();
    rig_run(0.4);
    rig_add_box((struct rig_box){0, -1, rig.pose.x - 0.15, 1});
    rig_until(rig_is("stuck"), 3);
    assert_int_equal(rig.touches, 1);
}

TEST(with_a_narrow_view_a_backup_allows_for_the_distance_that_the_wheels_spun)
{
    rig_start(1);
    rig.settings.lidar.fov_deg = 90;
    rig_add_box((struct rig_box){-1, -1, -0.17, 1});
    rig_add_box((struct rig_box){3, -5, 4, 5});
    rig_add_box((struct rig_box){0.15, -5, 0.2, 5, .hidden = true});
    rig.pose.yaw = PI - 0.01;
    rig_drive_to(3, 0, 0);
    rig_until(rig_is("stuck"), 10);
    assert_true(rig.pose.x > -0.17 + 0.124 + 0.018);
}

TEST(the_turn_back_after_a_probe_ends_when_it_stalls)
{
    rig_start(1);
    rig_add_corridor(1);
    rig_add_box((struct rig_box){0.6, -5, 0.65, 5, .hidden = true});
    rig_drive_to(9, 0, 0);
    rig_until(strcmp(rig.reason, "backing off") == 0, 15);
    rig.turn_slip = 1;
    rig_until(rig_is("stuck"), 5);
    assert_int_equal(rig.odom.spins, 1);
}

TEST(a_robot_that_is_blind_ahead_spins_and_then_ends_the_run)
{
    rig_start(1);
    rig.settings.robot.patience_s = 3;
    rig_drive_to(5, 0, 0);
    rig_run(1);
    rig.faulty_ahead = true;
    rig_until(rig.drive.speed_mps == 0, 0.5);
    rig_until(rig.drive.turn_rps > 0.5, 1);
    rig_until(*rig.fault, 3);
    rig_run(0.5);
    assert_near(rig.drive.turn_rps, 0, 0);
}

TEST(what_only_some_scans_show_is_never_touched)
{
    const struct rig_box obstacles[] = {
        {1, 0.03, 1.02, 0.05, .miss_probability = 0.2},  /* a chair leg */
        {1, -0.01, 1.02, 0.01, .miss_probability = 0.9}, /* a black chair leg */
        {1, -2, 1.1, 2, .miss_probability = 0.98},       /* a black sofa */
        {1, -2, 1.01, 2, .hidden_probability = 0.3}};    /* glass that flickers */
    for (size_t i = 0; i < 5 * COUNT_OF(obstacles); i++) {
        rig_start((int64_t)i);
        rig_add_box((struct rig_box){3, -5, 4, 5});
        rig_add_box(obstacles[i / 5]);
        rig_drive_to(2, 0, 0);
        rig_until(rig_is("arrived") || rig_is("blocked"), 30);
        if (rig.touches)
            fail_msg("touched obstacle %zu with seed %zu", i / 5, i);
    }
}

TEST(a_post_within_the_lidars_minimum_range_is_remembered)
{
    rig_start(1);
    rig.range_min_m = 0.4;
    rig_add_corridor(0.2);
    rig_add_box((struct rig_box){1, -0.02, 1.04, 0.02});
    rig_drive_to(2, 0, 0);
    rig_until(rig_is("blocked"), 20);
    assert_int_equal(rig.touches, 0);
}

/* The robot stands, and a person on each side comes up to its body and leaves again. */
static void crowd_round(void)
{
    size_t first = rig.boxes.count;
    for (int step = 10; step >= 0; step--) {
        double gap_m = 0.126 + 0.03 * step, x = rig.pose.x;
        rig.boxes.count = first;
        rig_add_box((struct rig_box){x + gap_m, -0.25, x + gap_m + 0.3, 0.25});
        rig_add_box((struct rig_box){x - gap_m - 0.3, -0.25, x - gap_m, 0.25});
        rig_run(0.2);
    }
    rig.boxes.count = first;
}

TEST(people_who_came_close_are_forgotten_when_they_have_left)
{
    for (int wall = 0; wall <= 1; wall++) {
        rig_start(1);
        if (wall) /* otherwise no beam has a reading once they have left */
            rig_add_box((struct rig_box){1.5, -5, 2, 5});
        crowd_round();
        rig_drive_to(1, 0, 0);
        rig_until(rig_is("arrived"), wall ? 6.5 : 10);
    }
}

TEST(a_person_who_stood_within_the_minimum_range_is_forgotten)
{
    for (int wall = 0; wall <= 1; wall++) {
        rig_start(1);
        if (wall)
            rig_add_box((struct rig_box){1.5, -5, 2, 5});
        crowd_round();
        rig.range_min_m = 0.3;
        rig_run(wall ? 1 : 21);
        rig_drive_to(1, 0, 0);
        rig_until(rig_is("arrived"), 5.7);
    }
}

TEST(the_robot_can_leave_a_person_who_stands_against_it)
{
    rig_start(1);
    rig_add_box((struct rig_box){0.126, -0.25, 0.4, 0.25});
    rig_drive_to(-0.3, 1, 0);
    rig_until(rig_is("arrived"), 10);
    assert_int_equal(rig.touches, 0);
}

/* The walls come last, because only lucky noise lets the robot into a slot of 0.29 m. */
static void get_wedged(int64_t seed)
{
    rig_start(seed);
    rig_drive_to(1, 0, 0);
    rig_until(rig_is("arrived"), 10);
    rig_add_box((struct rig_box){0.5, 0.145, 3, 1});
    rig_add_box((struct rig_box){0.5, -1, 3, -0.145});
    rig_run(0.4);
}

TEST(the_way_into_a_slot_leads_out_but_no_further_in)
{
    for (int seed = 0; seed < 5; seed++) {
        get_wedged(seed);
        rig_drive_to(2, 0, 0);
        rig_until(rig_is("blocked"), 10);
        assert_true(rig.pose.x < 1.05);
        rig_drive_to(0, 0, 0);
        rig_until(rig_is("arrived"), 25);
        assert_int_equal(rig.touches, 0);
    }
}

TEST(on_the_way_out_of_a_slot_the_robot_keeps_its_distance_from_a_person)
{
    get_wedged(1);
    rig_add_box((struct rig_box){0.2, -0.2, 0.5, 0.2});
    rig_drive_to(0, 0, 0);
    rig_until(rig_is("blocked"), 20);
    assert_near(rig.pose.x, 0.75, 0.08);
    assert_int_equal(rig.touches, 0);
}

RUN_TESTS(
    cmocka_unit_test(the_way_into_a_slot_leads_out_but_no_further_in),
    cmocka_unit_test(on_the_way_out_of_a_slot_the_robot_keeps_its_distance_from_a_person),
    cmocka_unit_test(a_turn_to_look_ends_when_it_stalls_but_not_when_it_is_slow),
    cmocka_unit_test(a_turn_towards_the_path_ends_when_it_stalls_but_not_when_it_is_slow),
    cmocka_unit_test(a_path_with_no_clear_direction_is_reported_as_blocked),
    cmocka_unit_test(a_path_far_from_the_robot_is_reported_as_blocked),
    cmocka_unit_test(the_path_moves_with_the_robot_in_a_loop_closure),
    cmocka_unit_test(a_backup_ends_when_the_robot_cannot_reverse),
    cmocka_unit_test(with_a_narrow_view_a_backup_allows_for_the_distance_that_the_wheels_spun),
    cmocka_unit_test(the_turn_back_after_a_probe_ends_when_it_stalls),
    cmocka_unit_test(a_robot_that_is_blind_ahead_spins_and_then_ends_the_run),
    cmocka_unit_test(what_only_some_scans_show_is_never_touched),
    cmocka_unit_test(a_post_within_the_lidars_minimum_range_is_remembered),
    cmocka_unit_test(people_who_came_close_are_forgotten_when_they_have_left),
    cmocka_unit_test(a_person_who_stood_within_the_minimum_range_is_forgotten),
    cmocka_unit_test(the_robot_can_leave_a_person_who_stands_against_it))
