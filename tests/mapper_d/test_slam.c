#include "tests/support/scripted_drive.h"
#include "tests/support/unit.h"

#include <malloc.h>

static const struct drive_message AHEAD = {0.2, 0}, STILL = {0, 0};

static struct scripted_drive *furnished_room(const char *setting)
{
    return scripted_drive_new((struct scripted_drive_plan){
        5, 4, {{2, 1.7, 3, 2.3}, {0, 3.5, 0.8, 4}, {4.6, 0, 5, 0.5}}, {1, 1, 0}, {setting}});
}

static void lap(struct scripted_drive *drive)
{
    scripted_drive_go(drive, 4, 1);
    scripted_drive_go(drive, 4, 3);
    scripted_drive_go(drive, 1, 3);
    scripted_drive_go(drive, 1, 1);
}

static void finish_within(struct scripted_drive *drive, double max_error_m)
{
    scripted_drive_finish(drive);
    assert_near(scripted_drive_worst_error_m(drive), 0, max_error_m);
    assert_near(scripted_drive_wrong_cells(drive), 0, 0.01);
    scripted_drive_free(drive);
}

TEST(the_pose_stays_accurate_while_odometry_drifts)
{
    struct scripted_drive *odometry_only = furnished_room("mapper.localize=false"),
                          *drive = furnished_room(NULL);
    lap(odometry_only);
    lap(drive);
    struct pose by_odometry = pose_compose((struct pose){1, 1, 0}, odometry_only->odom);
    assert_near(odometry_only->pose.x, by_odometry.x, 1e-9);
    assert_near(odometry_only->pose.yaw, by_odometry.yaw, 1e-9);
    assert_true(odometry_only->worst_live_m > 0.15);
    assert_near(drive->worst_live_m, 0, 0.03);
    assert_near(drive->pose.odom_x, drive->odom.x, 1e-9);
    assert_int_equal(drive->pose.epoch, 0);
    assert_int_equal(drive->resets, 1);
    scripted_drive_free(odometry_only);
    finish_within(drive, 0.03);
}

TEST(a_90_degree_sensor_is_enough)
{
    struct scripted_drive *drive = furnished_room("lidar.fov_deg=90");
    lap(drive);
    finish_within(drive, 0.08);
}

TEST(a_few_returns_are_enough)
{
    struct scripted_drive *drive = furnished_room("lidar.range_m=1.2");
    lap(drive);
    lap(drive);
    finish_within(drive, 0.12);
}

TEST(no_odometry_is_needed)
{
    struct scripted_drive *drive = furnished_room(NULL);
    drive->no_odometry = true;
    lap(drive);
    finish_within(drive, 0.05);
}

TEST(stamps_may_stand_still)
{
    struct scripted_drive *drive = furnished_room(NULL);
    drive->clock_stands = true;
    lap(drive);
    finish_within(drive, 0.05);
}

TEST(a_scan_may_come_before_its_odometry)
{
    struct scripted_drive *drive = furnished_room(NULL);
    drive->odometry_is_late = true;
    lap(drive);
    finish_within(drive, 0.05);
}

TEST(odometry_may_stall_in_a_turn_and_catch_up)
{
    struct scripted_drive *drive = furnished_room(NULL);
    struct drive_message turn = {0, 1.5};
    scripted_drive_go(drive, 2, 1);
    scripted_drive_drive(drive, turn, 4);
    drive->odometry_stalls = true;
    scripted_drive_drive(drive, turn, 4);
    drive->odometry_stalls = false;
    scripted_drive_drive(drive, turn, 4);
    lap(drive);
    assert_near(wrap_angle(drive->pose.yaw - drive->body.pose.yaw), 0, 0.02);
    finish_within(drive, 0.08);
}

TEST(odometry_may_be_reset_to_another_pose)
{
    struct scripted_drive *drive = furnished_room(NULL);
    scripted_drive_go(drive, 3, 1);
    drive->odom = (struct pose){500, -300, 2};
    lap(drive);
    finish_within(drive, 0.08);
}

TEST(spinning_wheels_do_not_move_the_robot)
{
    struct scripted_drive *drive = furnished_room(NULL);
    scripted_drive_go(drive, 4, 1);
    scripted_drive_drive(drive, AHEAD, 80);
    assert_true(drive->body.touching);
    finish_within(drive, 0.08);
}

/* Uncalibrated odometry would be 0.3 m off. A scan matcher with no prior would report no motion. */
TEST(calibrated_odometry_keeps_the_pose_in_a_featureless_corridor)
{
    struct scripted_drive *drive = scripted_drive_new((struct scripted_drive_plan){
        30, 1.5, {{2, 0, 2.3, 0.3}, {4, 1.2, 4.4, 1.5}, {6, 0, 6.3, 0.3}}, {0.6, 0.75, 0}});
    scripted_drive_go(drive, 24, 0.75);
    finish_within(drive, 0.15);
}

/* Only a short piece of the wall is in range, and range noise decides where that piece ends. */
TEST(a_wall_near_the_maximum_range_does_not_bend_the_trajectory)
{
    struct scripted_drive *drive = scripted_drive_new(
        (struct scripted_drive_plan){50, 9, {{0, 0, 2, 1}, {3, 5, 4, 9}}, {1, 2.95, 0}});
    scripted_drive_go(drive, 45, 2.95);
    scripted_drive_finish(drive);
    const struct track *track = &drive->run_state.trajectory;
    assert_near(track->at[track->count - 1].pose.yaw, drive->body.pose.yaw, radians(1.5));
    scripted_drive_free(drive);
}

static void add_walker(struct scripted_drive *drive, double x, double y, double vx, double vy)
{
    double now_s = seconds(drive->now_ns);
    LIST_ADD(&drive->world.obstacles,
             (struct obstacle){x, y, 0.4, 0.4, vx, vy, now_s, now_s + 20, INFINITY});
}

TEST(someone_crossing_an_empty_hall_neither_drags_the_robot_nor_leaves_a_trace)
{
    struct scripted_drive *drive =
        scripted_drive_new((struct scripted_drive_plan){20, 20, .start = {10, 10, 0}});
    scripted_drive_drive(drive, STILL, 10);
    add_walker(drive, 6, 11, 0.4, 0);
    scripted_drive_drive(drive, STILL, 50);
    assert_true(
        scripted_drive_occupied_cells(drive, (struct scripted_drive_area){9, 10.5, 11, 11.5}) > 0);
    scripted_drive_drive(drive, STILL, 100);
    assert_int_equal(
        scripted_drive_occupied_cells(drive, (struct scripted_drive_area){7, 9, 13, 13}), 0);
    finish_within(drive, 0.02);
}

TEST(someone_walking_ahead_in_a_corridor_does_not_drag_the_robot)
{
    struct scripted_drive *drive =
        scripted_drive_new((struct scripted_drive_plan){30, 1.5, .start = {10, 0.75, 0}});
    scripted_drive_drive(drive, STILL, 10);
    add_walker(drive, 11, 0.75, 0.3, 0);
    scripted_drive_drive(drive, AHEAD, 75);
    finish_within(drive, 0.12);
}

/* There are walls at both ends of the course. Between them the lidar sees nothing, and the heading
 * of odometry drifts. */
TEST(a_loop_moves_the_map_and_the_trajectory_but_not_the_start)
{
    struct scripted_drive *drive = scripted_drive_new((struct scripted_drive_plan){
        14, 14, {{0, 0, 1, 1.5}, {2.5, 0, 3, 0.6}, {0, 3, 0.5, 3.4}}, {2, 2, 0}});
    scripted_drive_go(drive, 12, 2);
    scripted_drive_go(drive, 9, 7);
    drive->extra_turn_rad_s = 0.002;
    scripted_drive_go(drive, 5, 7);
    drive->extra_turn_rad_s = 0;
    scripted_drive_go(drive, 4.5, 4.5);
    int64_t epoch = drive->pose.epoch;
    assert_true(drive->worst_live_m > 0.15);
    scripted_drive_go(drive, 2, 2);
    scripted_drive_go(drive, 4, 2);
    assert_true(drive->pose.epoch > epoch);
    assert_int_equal(drive->resets, drive->pose.epoch + 1);
    assert_near(drive->pose.x, drive->body.pose.x, 0.04);
    assert_near(drive->pose.y, drive->body.pose.y, 0.04);
    assert_near(distance(position(drive->run_state.trajectory.at[0].pose), (struct point){2, 2}), 0,
                1e-6);
    assert_int_equal(drive->run_state.trajectory.count, drive->sent[TOPIC_SCAN]);
    finish_within(drive, 0.15);
}

TEST(identical_rooms_cause_no_false_loop_closure)
{
    struct scripted_drive_plan plan = {15, 4.5, .start = {0.7, 0.7, 0}};
    for (int i = 0; i < 6; i++) {
        plan.solid[3 * i] = (struct scripted_drive_area){2.5 * i + 2.4, 1.4, 2.5 * i + 2.5, 4.5};
        plan.solid[3 * i + 1] =
            (struct scripted_drive_area){2.5 * i + 1.1, 1.4, 2.5 * i + 2.5, 1.5};
        plan.solid[3 * i + 2] =
            (struct scripted_drive_area){2.5 * i + 1.6, 3.8, 2.5 * i + 2.5, 4.5};
    }
    struct scripted_drive *drive = scripted_drive_new(plan);
    for (int i = 0; i < 6; i++) {
        scripted_drive_go(drive, 2.5 * i + 0.6, 0.7);
        scripted_drive_go(drive, 2.5 * i + 0.6, 3);
        scripted_drive_go(drive, 2.5 * i + 0.6, 0.7);
    }
    scripted_drive_go(drive, 0.7, 0.7);
    finish_within(drive, 0.08);
}

TEST(a_restored_map_survives_a_rebuild)
{
    struct scripted_drive *drive =
        scripted_drive_new((struct scripted_drive_plan){16, 10, {{0, 0, 1, 1}}, {2, 2, 0}});
    struct scripted_drive_area far_wall = {-0.2, 1.5, 0.2, 3.5};
    scripted_drive_go(drive, 8, 2);
    int occupied = scripted_drive_occupied_cells(drive, far_wall);
    assert_true(occupied >= 40);
    drive->loses_graph = true;
    scripted_drive_restart(drive);
    scripted_drive_drive(drive, STILL, 1);
    assert_near(drive->pose.x, drive->body.pose.x, 0.1);
    int64_t resets = drive->resets;
    scripted_drive_go(drive, 8, 5);
    scripted_drive_go(drive, 14, 5);
    scripted_drive_go(drive, 14, 2);
    scripted_drive_go(drive, 8, 2);
    scripted_drive_finish(drive);
    assert_true(drive->resets > resets);
    assert_int_equal(scripted_drive_occupied_cells(drive, far_wall), occupied);
    scripted_drive_free(drive);
}

/* The heap in use, without the recorded trajectory. It is zero under a sanitizer, which has its own
 * heap. */
static double heap_bytes(struct scripted_drive *drive)
{
    run_state_free(&drive->run_state);
    drive->run_state = (struct run_state){0};
    struct mallinfo2 heap = mallinfo2();
    return (double)(heap.uordblks + heap.hblkhd);
}

/* Without pruning, ten more laps would take over 1 MB. The trajectory still takes 24 bytes per
 * pose, up to its limit. */
TEST(memory_stops_growing_while_the_robot_laps_one_room)
{
    struct scripted_drive *drive = furnished_room(NULL);
    for (int i = 0; i < 8; i++)
        lap(drive);
    double before = heap_bytes(drive);
    if (before > 0) {
        for (int i = 0; i < 10; i++)
            lap(drive);
        assert_near(heap_bytes(drive), before, 250e3);
    }
    assert_near(drive->worst_live_m, 0, 0.05);
    scripted_drive_free(drive);
}

RUN_TESTS(
    cmocka_unit_test(the_pose_stays_accurate_while_odometry_drifts),
    cmocka_unit_test(a_90_degree_sensor_is_enough), cmocka_unit_test(a_few_returns_are_enough),
    cmocka_unit_test(no_odometry_is_needed), cmocka_unit_test(stamps_may_stand_still),
    cmocka_unit_test(a_scan_may_come_before_its_odometry),
    cmocka_unit_test(odometry_may_stall_in_a_turn_and_catch_up),
    cmocka_unit_test(odometry_may_be_reset_to_another_pose),
    cmocka_unit_test(spinning_wheels_do_not_move_the_robot),
    cmocka_unit_test(calibrated_odometry_keeps_the_pose_in_a_featureless_corridor),
    cmocka_unit_test(someone_crossing_an_empty_hall_neither_drags_the_robot_nor_leaves_a_trace),
    cmocka_unit_test(someone_walking_ahead_in_a_corridor_does_not_drag_the_robot),
    cmocka_unit_test(a_loop_moves_the_map_and_the_trajectory_but_not_the_start),
    cmocka_unit_test(a_wall_near_the_maximum_range_does_not_bend_the_trajectory),
    cmocka_unit_test(identical_rooms_cause_no_false_loop_closure),
    cmocka_unit_test(a_restored_map_survives_a_rebuild),
    cmocka_unit_test(memory_stops_growing_while_the_robot_laps_one_room))
