/* Tests the path follower on a robot that moves exactly as it is told. */
#include "base_d/path_follower.h"
#include "tests/support/unit.h"

#define STEP_S 0.05

/* Drives the whole path, and returns how close the robot came to its middle waypoint. */
static double closest_approach_m(struct pose path[3], double *slowest_mps)
{
    struct settings settings;
    settings_init(&settings);
    struct path_follower follower = {&settings, {path, 3}};
    struct pose robot = path[0];
    double closest_m = INFINITY;
    *slowest_mps = INFINITY;
    path_follower_start(&follower);
    for (int step = 0; step < 1000 && follower.state == FOLLOW_DRIVING; step++) {
        struct velocity velocity =
            path_follower_step(&follower, robot, &(struct points){0}, STEP_S);
        robot = pose_compose(
            robot, (struct pose){velocity.speed_mps * STEP_S, 0, velocity.turn_rad_s * STEP_S});
        double distance_m = distance(position(robot), position(path[1]));
        closest_m = min_d(closest_m, distance_m);
        *slowest_mps = distance_m < 0.3 ? min_d(*slowest_mps, velocity.speed_mps) : *slowest_mps;
    }
    assert_int_equal(follower.state, FOLLOW_ARRIVED);
    return closest_m;
}

TEST(the_robot_drives_right_up_to_a_point_where_the_path_turns_back)
{
    double slowest_mps;
    struct pose path[] = {{0, 0, 0}, {2, 0, 0}, {0, 0.1, PI}};
    assert_true(closest_approach_m(path, &slowest_mps) < 0.05);
}

TEST(the_robot_does_not_stop_at_a_bend)
{
    double slowest_mps;
    struct pose path[] = {{0, 0, 0}, {2, 0, 0}, {3, 1, 0}};
    assert_true(closest_approach_m(path, &slowest_mps) < 0.15);
    assert_true(slowest_mps > 0.1);
}

RUN_TESTS(cmocka_unit_test(the_robot_drives_right_up_to_a_point_where_the_path_turns_back),
          cmocka_unit_test(the_robot_does_not_stop_at_a_bend))
