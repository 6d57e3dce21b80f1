#include "tests/support/scripted_drive.h"
#include "tests/support/unit.h"

#include <malloc.h>

static const struct drive_message AHEAD = {0.2, 0}, STILL = {0, 0};

static struct scripted_drive *furnished_room(const char *setting)
{
    return scripted_drive_new((struct scripted_drive_plan){
        5, 4, {{2, 1.7, 3, 2.3}, {0, 3.5, 0.8, 4}, {4.6, 0, 5, 0.5}}, {1, 1, 0}, {setting}});
}

static void lap(struct scripted_drive *tour)
{
    scripted_drive_go(tour, 4, 1);
    scripted_drive_go(tour, 4, 3);
    scripted_drive_go(tour, 1, 3);
    scripted_drive_go(tour, 1, 1);
}

static void finish_within(struct scripted_drive *tour, double most_m)
{
    scripted_drive_finish(tour);
    assert_near(scripted_drive_worst_error_m(tour), 0, most_m);
    assert_near(scripted_drive_wrong_cells(tour), 0, 0.01);
    scripted_drive_free(tour);
}

TEST(the_pose_stays_true_where_odometry_does_not)
{
    struct scripted_drive *trusting = furnished_room("mapper.localize=false"),
                          *tour = furnished_room(NULL);
    lap(trusting);
    lap(tour);
    struct pose by_odometry = pose_compose((struct pose){1, 1, 0}, trusting->odom);
    assert_near(trusting->pose.x, by_odometry.x, 1e-9);
    assert_near(trusting->pose.yaw, by_odometry.yaw, 1e-9);
    assert_true(trusting->worst_live_m > 0.15);
    assert_near(tour->worst_live_m, 0, 0.03);
    assert_near(tour->pose.odom_x, tour->odom.x, 1e-9);
    assert_int_equal(tour->pose.epoch, 0);
    assert_int_equal(tour->resets, 1);
    scripted_drive_free(trusting);
    finish_within(tour, 0.03);
}

TEST(a_90_degree_sensor_is_enough)
{
    struct scripted_drive *tour = furnished_room("lidar.fov_deg=90");
    lap(tour);
    finish_within(tour, 0.08);
}

TEST(a_few_returns_are_enough)
{
    struct scripted_drive *tour = furnished_room("lidar.range_m=1.2");
    lap(tour);
    lap(tour);
    finish_within(tour, 0.12);
}

TEST(no_odometry_is_needed)
{
    struct scripted_drive *tour = furnished_room(NULL);
    tour->no_odometry = true;
    lap(tour);
    finish_within(tour, 0.05);
}

TEST(stamps_may_stand_still)
{
    struct scripted_drive *tour = furnished_room(NULL);
    tour->clock_stands = true;
    lap(tour);
    finish_within(tour, 0.05);
}

TEST(a_scan_may_come_before_its_odometry)
{
    struct scripted_drive *tour = furnished_room(NULL);
    tour->odometry_is_late = true;
    lap(tour);
    finish_within(tour, 0.05);
}

TEST(odometry_may_stall_in_a_turn_and_catch_up)
{
    struct scripted_drive *tour = furnished_room(NULL);
    struct drive_message turn = {0, 1.5};
    scripted_drive_go(tour, 2, 1);
    scripted_drive_drive(tour, turn, 4);
    tour->odometry_stalls = true;
    scripted_drive_drive(tour, turn, 4);
    tour->odometry_stalls = false;
    scripted_drive_drive(tour, turn, 4);
    lap(tour);
    assert_near(wrap_angle(tour->pose.yaw - tour->body.pose.yaw), 0, 0.02);
    finish_within(tour, 0.08);
}

TEST(odometry_may_start_again_somewhere_else)
{
    struct scripted_drive *tour = furnished_room(NULL);
    scripted_drive_go(tour, 3, 1);
    tour->odom = (struct pose){500, -300, 2};
    lap(tour);
    finish_within(tour, 0.08);
}

TEST(spinning_wheels_do_not_move_the_robot)
{
    struct scripted_drive *tour = furnished_room(NULL);
    scripted_drive_go(tour, 4, 1);
    scripted_drive_drive(tour, AHEAD, 80);
    assert_true(tour->body.touching);
    finish_within(tour, 0.08);
}

/* Raw odometry would be 0.3 m off; a matcher with no prior would stand still. */
TEST(calibrated_odometry_holds_along_a_bare_corridor)
{
    struct scripted_drive *tour = scripted_drive_new((struct scripted_drive_plan){
        30, 1.5, {{2, 0, 2.3, 0.3}, {4, 1.2, 4.4, 1.5}, {6, 0, 6.3, 0.3}}, {0.6, 0.75, 0}});
    scripted_drive_go(tour, 24, 0.75);
    finish_within(tour, 0.15);
}

/* Only a short piece of the wall is in range, and its ends are cut by the noise. */
TEST(a_wall_near_the_lidars_limit_does_not_bend_the_way)
{
    struct scripted_drive *tour = scripted_drive_new(
        (struct scripted_drive_plan){50, 9, {{0, 0, 2, 1}, {3, 5, 4, 9}}, {1, 2.95, 0}});
    scripted_drive_go(tour, 45, 2.95);
    scripted_drive_finish(tour);
    const struct track *track = &tour->run_state.trajectory;
    assert_near(track->at[track->count - 1].pose.yaw, tour->body.pose.yaw, radians(1.5));
    scripted_drive_free(tour);
}

static void add_walker(struct scripted_drive *tour, double x, double y, double vx, double vy)
{
    double now_s = seconds(tour->now_ns);
    LIST_ADD(&tour->world.obstacles,
             (struct obstacle){x, y, 0.4, 0.4, vx, vy, now_s, now_s + 20, INFINITY});
}

TEST(someone_crossing_an_empty_hall_neither_drags_the_robot_nor_leaves_a_trace)
{
    struct scripted_drive *tour =
        scripted_drive_new((struct scripted_drive_plan){20, 20, .start = {10, 10, 0}});
    scripted_drive_drive(tour, STILL, 10);
    add_walker(tour, 6, 11, 0.4, 0);
    scripted_drive_drive(tour, STILL, 50);
    assert_true(
        scripted_drive_occupied_cells(tour, (struct scripted_drive_area){9, 10.5, 11, 11.5}) > 0);
    scripted_drive_drive(tour, STILL, 100);
    assert_int_equal(
        scripted_drive_occupied_cells(tour, (struct scripted_drive_area){7, 9, 13, 13}), 0);
    finish_within(tour, 0.02);
}

TEST(someone_walking_ahead_in_a_corridor_does_not_drag_the_robot)
{
    struct scripted_drive *tour =
        scripted_drive_new((struct scripted_drive_plan){30, 1.5, .start = {10, 0.75, 0}});
    scripted_drive_drive(tour, STILL, 10);
    add_walker(tour, 11, 0.75, 0.3, 0);
    scripted_drive_drive(tour, AHEAD, 75);
    finish_within(tour, 0.12);
}

/* Both ends have walls; between them the robot sees nothing, and odometry turns astray. */
TEST(a_loop_moves_the_map_and_the_trajectory_but_not_the_start)
{
    struct scripted_drive *tour = scripted_drive_new((struct scripted_drive_plan){
        14, 14, {{0, 0, 1, 1.5}, {2.5, 0, 3, 0.6}, {0, 3, 0.5, 3.4}}, {2, 2, 0}});
    scripted_drive_go(tour, 12, 2);
    scripted_drive_go(tour, 9, 7);
    tour->extra_turn_rad_s = 0.002;
    scripted_drive_go(tour, 5, 7);
    tour->extra_turn_rad_s = 0;
    scripted_drive_go(tour, 4.5, 4.5);
    int64_t epoch = tour->pose.epoch;
    assert_true(tour->worst_live_m > 0.15);
    scripted_drive_go(tour, 2, 2);
    scripted_drive_go(tour, 4, 2);
    assert_true(tour->pose.epoch > epoch);
    assert_int_equal(tour->resets, tour->pose.epoch + 1);
    assert_near(tour->pose.x, tour->body.pose.x, 0.04);
    assert_near(tour->pose.y, tour->body.pose.y, 0.04);
    assert_near(distance(position(tour->run_state.trajectory.at[0].pose), (struct point){2, 2}), 0,
                1e-6);
    assert_int_equal(tour->run_state.trajectory.count, tour->sent[TOPIC_SCAN]);
    finish_within(tour, 0.15);
}

TEST(look_alike_rooms_stay_apart)
{
    struct scripted_drive_plan plan = {15, 4.5, .start = {0.7, 0.7, 0}};
    for (int i = 0; i < 6; i++) {
        plan.solid[3 * i] = (struct scripted_drive_area){2.5 * i + 2.4, 1.4, 2.5 * i + 2.5, 4.5};
        plan.solid[3 * i + 1] =
            (struct scripted_drive_area){2.5 * i + 1.1, 1.4, 2.5 * i + 2.5, 1.5};
        plan.solid[3 * i + 2] =
            (struct scripted_drive_area){2.5 * i + 1.6, 3.8, 2.5 * i + 2.5, 4.5};
    }
    struct scripted_drive *tour = scripted_drive_new(plan);
    for (int i = 0; i < 6; i++) {
        scripted_drive_go(tour, 2.5 * i + 0.6, 0.7);
        scripted_drive_go(tour, 2.5 * i + 0.6, 3);
        scripted_drive_go(tour, 2.5 * i + 0.6, 0.7);
    }
    scripted_drive_go(tour, 0.7, 0.7);
    finish_within(tour, 0.08);
}

TEST(a_restored_map_survives_a_redraw)
{
    struct scripted_drive *tour =
        scripted_drive_new((struct scripted_drive_plan){16, 10, {{0, 0, 1, 1}}, {2, 2, 0}});
    struct scripted_drive_area far_wall = {-0.2, 1.5, 0.2, 3.5};
    scripted_drive_go(tour, 8, 2);
    int occupied = scripted_drive_occupied_cells(tour, far_wall);
    assert_true(occupied >= 40);
    scripted_drive_restart(tour);
    scripted_drive_drive(tour, STILL, 1);
    assert_near(tour->pose.x, tour->body.pose.x, 0.1);
    int64_t resets = tour->resets;
    scripted_drive_go(tour, 8, 5);
    scripted_drive_go(tour, 14, 5);
    scripted_drive_go(tour, 14, 2);
    scripted_drive_go(tour, 8, 2);
    scripted_drive_finish(tour);
    assert_true(tour->resets > resets);
    assert_int_equal(scripted_drive_occupied_cells(tour, far_wall), occupied);
    scripted_drive_free(tour);
}

/* Zero under a sanitiser, which has its own heap. */
static double heap_bytes(struct scripted_drive *tour)
{
    run_state_free(&tour->run_state);
    tour->run_state = (struct run_state){0};
    struct mallinfo2 heap = mallinfo2();
    return (double)(heap.uordblks + heap.hblkhd);
}

/* Ten new laps would take over 1 MB. The poses themselves take 24 bytes each, up to a limit. */
TEST(memory_stops_growing_while_the_robot_laps_one_room)
{
    struct scripted_drive *tour = furnished_room(NULL);
    for (int i = 0; i < 8; i++)
        lap(tour);
    double before = heap_bytes(tour);
    if (before > 0) {
        for (int i = 0; i < 10; i++)
            lap(tour);
        assert_near(heap_bytes(tour), before, 250e3);
    }
    assert_near(tour->worst_live_m, 0, 0.05);
    scripted_drive_free(tour);
}

RUN_TESTS(
    cmocka_unit_test(the_pose_stays_true_where_odometry_does_not),
    cmocka_unit_test(a_90_degree_sensor_is_enough), cmocka_unit_test(a_few_returns_are_enough),
    cmocka_unit_test(no_odometry_is_needed), cmocka_unit_test(stamps_may_stand_still),
    cmocka_unit_test(a_scan_may_come_before_its_odometry),
    cmocka_unit_test(odometry_may_stall_in_a_turn_and_catch_up),
    cmocka_unit_test(odometry_may_start_again_somewhere_else),
    cmocka_unit_test(spinning_wheels_do_not_move_the_robot),
    cmocka_unit_test(calibrated_odometry_holds_along_a_bare_corridor),
    cmocka_unit_test(someone_crossing_an_empty_hall_neither_drags_the_robot_nor_leaves_a_trace),
    cmocka_unit_test(someone_walking_ahead_in_a_corridor_does_not_drag_the_robot),
    cmocka_unit_test(a_loop_moves_the_map_and_the_trajectory_but_not_the_start),
    cmocka_unit_test(a_wall_near_the_lidars_limit_does_not_bend_the_way),
    cmocka_unit_test(look_alike_rooms_stay_apart),
    cmocka_unit_test(a_restored_map_survives_a_redraw),
    cmocka_unit_test(memory_stops_growing_while_the_robot_laps_one_room))
