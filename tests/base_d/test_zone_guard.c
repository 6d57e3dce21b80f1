/* The boundary and the keep-out zones hold against any path, and fail closed. */
#include "common/geometry/zones.h"
#include "tests/support/base_rig.h"
#include "tests/support/unit.h"

#define AHEAD "[[1, -2], [4, -2], [4, 2], [1, 2]]"

static void set_zones(const char *boundary, const char *keep_out)
{
    rig_deliver((struct message){TOPIC_ZONES, .zones = {boundary, keep_out}});
}

static struct point reported_position(void)
{
    return (struct point){rig.pose.x + rig.pose_error.x, rig.pose.y + rig.pose_error.y};
}

/* Moves the reported pose, and runs until base_d has had it for one cycle. */
static void correct_pose(double x_m)
{
    if (rig.steps % 2)
        rig_step();
    rig.pose_error.x += x_m;
    rig_step();
}

TEST(the_body_stops_short_of_a_zone_or_the_boundary)
{
    for (int boundary = 0; boundary <= 1; boundary++) {
        rig_start(1);
        if (boundary)
            set_zones("[[-1, -2], [1, -2], [1, 2], [-1, 2]]", "");
        else
            snprintf(rig.settings.mission.keep_out, sizeof rig.settings.mission.keep_out, AHEAD);
        rig_drive_to(5, 0, 0);
        rig_until(rig_is("blocked"), 20);
        assert_near(rig.pose.x, 0.83, 0.04);
        assert_string_equal(rig.events, "");
    }
}

TEST(a_correction_into_a_zone_stops_the_robot_and_only_the_way_out_is_allowed)
{
    rig_start(1);
    set_zones("", "[[[7, 7], [8, 7], [8, 8]], " AHEAD "]");
    rig_drive_to(5, 0, 0);
    rig_until(rig.pose.x > 0.5, 5);
    correct_pose(0.7);
    assert_near(rig.drive.speed_mps, 0, 0);
    assert_mentions(rig.events, "[zone_entered]");
    assert_mentions(rig.events, "inside keep-out zone 2");
    assert_mentions(rig.reason, "inside keep-out zone 2");
    const struct point goals[] = {{5, 0}, {1.3, 3}, {0.5, -3}};
    for (size_t i = 0; i < COUNT_OF(goals); i++) {
        rig_drive_to(goals[i].x, goals[i].y, 0);
        double x_m = rig.pose.x;
        rig_until(rig_is("blocked"), 10);
        assert_true(rig.pose.x <= x_m && fabs(rig.pose.y) < 0.05);
    }
    rig_drive_to(0.5, 0, 0);
    rig_until(rig.drive.speed_mps > 0, 3);
    rig_run(0.5);
    assert_near(rig.drive.speed_mps, 0.1, 1e-9);
    rig_until(rig_is("arrived"), 10);
    assert_string_equal(rig.reason, "");
    assert_ptr_equal(strchr(rig.events, '\n'), strrchr(rig.events, '\n')); /* said once */
}

TEST(random_paths_never_lead_deeper_into_overlapping_zones)
{
    const char *boundary = "[[-3, -3], [3, -3], [3, 0.1], [-3, 0.1]]";
    const char *keep_out = "[[[-1, -1], [0.3, -1], [0.3, 1], [-1, 1]],"
                           " [[0.1, -0.4], [2, -0.6], [2, 1], [0.1, 1]]]";
    struct zones zones;
    struct error error;
    assert_true(zones_parse(&zones, boundary, keep_out, &error));
    rig_start(1);
    rig.pose_error.y = 0.3;
    set_zones(boundary, keep_out);
    double min_depth_m = INFINITY;
    for (int step = 0; step < 1500; step++) {
        if (step % 25 == 0)
            rig_drive_to(random_between(&rig.random, -4, 4), random_between(&rig.random, -4, 4), 0);
        rig_step();
        struct point exit;
        assert_true(zones_nearest_exit(&zones, reported_position(), &exit));
        double depth_m = distance(reported_position(), exit);
        assert_true(depth_m < min_depth_m + (min_depth_m > 0 ? 0.015 : 1e-9));
        min_depth_m = min_d(min_depth_m, depth_m);
    }
    assert_near(min_depth_m, 0, 0);
    assert_mentions(rig.events, "outside the mission boundary");
}

TEST(the_way_out_may_end_between_two_zones)
{
    rig_start(1);
    set_zones(
        "", "[[[-2, -2], [0.3, -2], [0.3, 2], [-2, 2]], [[-2, 0.3], [2, -0.3], [2, 2], [-2, 2]]]");
    rig.pose_error.y = -0.1;
    rig_drive_to(0.6, -0.1, 0);
    rig_until(reported_position().x > 0.3, 10);
}

TEST(either_of_two_equally_short_ways_out_is_allowed)
{
    for (int side = -1; side <= 1; side += 2) {
        rig_start(1);
        rig.pose.yaw = side * PI / 2;
        set_zones("", "[[-2, -0.3], [2, -0.3], [2, 0.3], [-2, 0.3]]");
        rig_drive_to(0, side, 0);
        rig_until(rig_is("arrived"), 10);
    }
}

TEST(the_way_out_follows_a_correction_within_the_zone)
{
    rig_start(1);
    set_zones("", "[[-2, -3], [0.3, -3], [0.3, 3], [-2, 3]]");
    rig_run(0.4);
    correct_pose(-1.7);
    rig_drive_to(1, 0, 0);
    rig_until(rig_is("blocked"), 10);
    assert_near(rig.pose.x, 0, 0);
}

TEST(a_pose_that_wavers_across_an_edge_gives_one_warning)
{
    rig_start(1);
    set_zones("", "[[0.01, -2], [4, -2], [4, 2], [0.01, 2]]");
    for (int i = 0; i < 8; i++)
        correct_pose(i % 2 ? -0.02 : 0.02);
    assert_mentions(rig.events, "[zone_entered]");
    assert_ptr_equal(strchr(rig.events, '\n'), strrchr(rig.events, '\n'));
}

TEST(with_no_exit_the_robot_stays)
{
    rig_start(1);
    set_zones("[[-1, -1], [1, -1], [1, 1], [-1, 1]]", "[[-2, -2], [2, -2], [2, 2], [-2, 2]]");
    for (int i = 0; i < 8; i++) {
        rig_drive_to(5 * cos(i * PI / 4), 5 * sin(i * PI / 4), 0);
        rig_until(rig_is("blocked"), 10);
    }
    assert_near(hypot(rig.pose.x, rig.pose.y), 0, 0);
    assert_mentions(rig.reason, "no way out");
}

TEST(a_body_that_overlaps_an_edge_can_leave_but_gets_no_closer)
{
    rig_start(1);
    set_zones("", "[[0.01, -2], [4, -2], [4, 2], [0.01, 2]]");
    rig_drive_to(2, 1, 0);
    rig_until(rig_is("blocked"), 30);
    assert_true(rig.pose.x < 0.002);
    rig_start(1);
    set_zones("", "[[0.01, -2], [4, -2], [4, 2], [0.01, 2]]");
    rig.pose.yaw = atan2(1, -0.4);
    rig_drive_to(-0.4, 1, 0);
    rig_until(rig_is("arrived"), 5.7); /* the time for the straight line */
    assert_string_equal(rig.events, "");
}

TEST(a_jump_across_a_thin_zone_stops_the_robot_and_the_zone_still_holds)
{
    rig_start(1);
    set_zones("", "[[1, -2], [1.05, -2], [1.05, 2], [1, 2]]");
    rig_drive_to(5, 0, 0);
    rig_until(rig.pose.x > 0.5, 5);
    correct_pose(1);
    assert_near(rig.drive.speed_mps, 0, 0);
    assert_mentions(rig.events, "across keep-out zone 1");
    rig_drive_to(0, 0, 0);
    rig_until(rig_is("blocked"), 20);
    assert_true(reported_position().x > 1.05 + 0.124);
}

TEST(backing_off_stops_short_of_a_zone_and_goes_no_deeper_into_one)
{
    const char *const behind[] = {"[[-2, -2], [0.7, -2], [0.7, 2], [-2, 2]]",
                                  "[[-2, -2], [1, -2], [1, 2], [-2, 2]]"};
    for (int inside = 0; inside <= 1; inside++) {
        rig_start(1);
        rig_add_box((struct rig_box){3, -5, 4, 5});
        rig_add_box((struct rig_box){1, -5, 1.05, 5, .hidden = true});
        rig_drive_to(3, 0, 0);
        rig_until(rig.odom.spins == 1, 10);
        double contact_m = rig.pose.x;
        rig.pose_error.x = 0;
        rig_run(0.1);
        set_zones("", behind[inside]);
        rig_until(rig_is("stuck"), 4);
        assert_true(rig.pose.x >= (inside ? contact_m : 0.7 + 0.124));
    }
}

TEST(invalid_zones_change_nothing_and_none_is_judged_before_the_first_pose)
{
    rig_start(1);
    set_zones("", "[[-1, -1], [1, -1], [1, 1], [-1, 1]]");
    set_zones("", "[[nonsense");
    rig.pose_error.x = -2;
    rig.missing = TOPIC_BIT(POSE);
    rig_run(1);
    rig.missing = 0;
    rig_run(0.4);
    rig_drive_to(0, 0, 0);
    rig_until(rig_is("blocked"), 20);
    assert_string_equal(rig.events, "");
}

RUN_TESTS(
    cmocka_unit_test(the_body_stops_short_of_a_zone_or_the_boundary),
    cmocka_unit_test(a_correction_into_a_zone_stops_the_robot_and_only_the_way_out_is_allowed),
    cmocka_unit_test(random_paths_never_lead_deeper_into_overlapping_zones),
    cmocka_unit_test(the_way_out_may_end_between_two_zones),
    cmocka_unit_test(either_of_two_equally_short_ways_out_is_allowed),
    cmocka_unit_test(the_way_out_follows_a_correction_within_the_zone),
    cmocka_unit_test(a_pose_that_wavers_across_an_edge_gives_one_warning),
    cmocka_unit_test(with_no_exit_the_robot_stays),
    cmocka_unit_test(a_body_that_overlaps_an_edge_can_leave_but_gets_no_closer),
    cmocka_unit_test(a_jump_across_a_thin_zone_stops_the_robot_and_the_zone_still_holds),
    cmocka_unit_test(backing_off_stops_short_of_a_zone_and_goes_no_deeper_into_one),
    cmocka_unit_test(invalid_zones_change_nothing_and_none_is_judged_before_the_first_pose))
