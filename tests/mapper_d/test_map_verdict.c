/* Errors of the lidar that the mapper calibrates, and the warnings for what it cannot repair. */
#include "tests/support/scripted_drive.h"
#include "tests/support/unit.h"

#include <string.h>

static struct scripted_drive *long_room(const char *setting)
{
    return scripted_drive_new((struct scripted_drive_plan){
        9, 4, {{2, 1.7, 3, 2.3}, {5.5, 1.7, 6, 2.3}, {8.6, 0, 9, 0.5}}, {1, 1, 0}, {setting}});
}

static void lap(struct scripted_drive *drive)
{
    scripted_drive_go(drive, 8, 1);
    scripted_drive_go(drive, 8, 3);
    scripted_drive_go(drive, 1, 3);
    scripted_drive_go(drive, 1, 1);
}

static void assert_warns(struct scripted_drive *drive, const char *code, const char *words)
{
    scripted_drive_finish(drive);
    const char *text = scripted_drive_warning(drive, code);
    assert_true(text && strstr(text, words));
    scripted_drive_free(drive);
}

TEST(a_lidar_that_is_mounted_askew_does_not_turn_the_map)
{
    struct scripted_drive *drive = long_room("sim.lidar_yaw_error_deg=-4");
    lap(drive);
    assert_near(wrap_angle(drive->pose.yaw - drive->body.pose.yaw), 0, radians(1));
    scripted_drive_finish(drive);
    assert_near(scripted_drive_worst_error_m(drive), 0, 0.06);
    assert_near(scripted_drive_wrong_cells(drive), 0, 0.005);
    assert_int_equal(drive->run_state.warnings.count, 0);
    scripted_drive_free(drive);
}

/* Uncorrected, the odometry in a pose would be 0.15 rad ahead of its heading in this turn. */
TEST(late_scans_are_paired_with_the_odometry_of_their_time)
{
    struct scripted_drive *drive = long_room("sim.stamp_delay_s=0.1");
    lap(drive);
    scripted_drive_drive(drive, (struct drive_message){0, 1.5}, 6);
    double since_rad = drive->odom.yaw - drive->pose.odom_yaw;
    assert_near(wrap_angle(drive->pose.yaw + since_rad - drive->body.pose.yaw), 0, 0.04);
    scripted_drive_free(drive);
}

TEST(a_long_drive_with_no_wall_in_range_is_uncertain)
{
    struct scripted_drive *drive =
        scripted_drive_new((struct scripted_drive_plan){30, 12, .start = {5, 6, 0}});
    scripted_drive_go(drive, 22, 6);
    assert_warns(drive, "map_uncertain", "hardly any wall");
}

TEST(a_follower_next_to_a_wall_does_not_shorten_a_corridor)
{
    struct scripted_drive *drive =
        scripted_drive_new((struct scripted_drive_plan){16, 1.1, .start = {4.5, 0.45, 0}});
    scripted_drive_go(drive, 6, 0.45);
    LIST_ADD(&drive->world.obstacles, (struct obstacle){0, 0.25, 0.4, 0.4, .round = true,
                                                        .until_s = INFINITY, .within_m = INFINITY});
    for (int i = 0; i < 80; i++) {
        drive->world.obstacles.at[0].x = drive->body.pose.x - 0.8;
        scripted_drive_drive(drive, (struct drive_message){0.2, 0}, 1);
    }
    scripted_drive_finish(drive);
    assert_near(scripted_drive_worst_error_m(drive), 0, 0.1);
    assert_null(scripted_drive_warning(drive, "map_uncertain"));
    scripted_drive_free(drive);
}

/* Odometry counts `false_m` too much with each scan. */
static void slip(struct scripted_drive *drive, double false_m, int scans)
{
    for (int i = 0; i < scans; i++) {
        drive->odom = pose_after_arc(drive->odom, false_m, 0);
        scripted_drive_drive(drive, (struct drive_message){0.2, 0}, 1);
    }
}

TEST(scans_that_overrule_the_wheels_make_the_map_uncertain)
{
    struct scripted_drive *drive = long_room(NULL);
    scripted_drive_go(drive, 4, 1);
    slip(drive, 0.015, 50);
    assert_warns(drive, "map_uncertain", "disagree");
}

TEST(one_slip_that_the_walls_correct_leaves_a_good_map)
{
    struct scripted_drive *drive = long_room(NULL);
    slip(drive, 0.02, 22);
    lap(drive);
    scripted_drive_finish(drive);
    assert_near(scripted_drive_worst_error_m(drive), 0, 0.08);
    assert_near(drive->run_state.fit, 1, 0.005);
    assert_int_equal(drive->run_state.warnings.count, 0);
    scripted_drive_free(drive);
}

TEST(a_wall_in_two_places_is_inconsistent)
{
    struct scripted_drive *drive = long_room(NULL);
    LIST_ADD(&drive->world.obstacles, (struct obstacle){4.5, 3.55, 4, 0.1, .from_s = 75,
                                                        .until_s = INFINITY, .within_m = INFINITY});
    lap(drive);
    lap(drive);
    assert_warns(drive, "map_inconsistent", "doubled");
}

TEST(a_restarted_mapper_says_what_it_cannot_correct)
{
    struct scripted_drive *drive = long_room(NULL);
    scripted_drive_go(drive, 2, 1);
    assert_null(scripted_drive_warning(drive, "mapper_restarted"));
    drive->loses_graph = true;
    scripted_drive_restart(drive);
    scripted_drive_go(drive, 3, 1);
    assert_warns(drive, "mapper_restarted", "cannot correct");
}

TEST(mapping_with_given_poses_draws_no_warning)
{
    struct scripted_drive *drive = long_room("mapper.localize=false");
    lap(drive);
    scripted_drive_finish(drive);
    assert_int_equal(drive->run_state.warnings.count, 0);
    scripted_drive_free(drive);
}

RUN_TESTS(cmocka_unit_test(a_follower_next_to_a_wall_does_not_shorten_a_corridor),
          cmocka_unit_test(scans_that_overrule_the_wheels_make_the_map_uncertain),
          cmocka_unit_test(one_slip_that_the_walls_correct_leaves_a_good_map),
          cmocka_unit_test(a_lidar_that_is_mounted_askew_does_not_turn_the_map),
          cmocka_unit_test(late_scans_are_paired_with_the_odometry_of_their_time),
          cmocka_unit_test(a_long_drive_with_no_wall_in_range_is_uncertain),
          cmocka_unit_test(a_wall_in_two_places_is_inconsistent),
          cmocka_unit_test(a_restarted_mapper_says_what_it_cannot_correct),
          cmocka_unit_test(mapping_with_given_poses_draws_no_warning))
