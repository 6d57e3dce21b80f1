/* Watching a route until it ends, and noticing a robot that gets nowhere. */
#include "tests/support/planner_rig.h"
#include "tests/support/unit.h"

static struct planner_rig *const rig = &planner_rig;
static struct context *const context = &planner_rig.mission.context;
static struct route_monitor *const monitor = &planner_rig.mission.monitor;
static struct progress_checker *const checker = &planner_rig.mission.progress;

/* From the robot at (2, 4) to (4, 4), and on to (4, 6). */
static void start_route(void)
{
    struct point fence[] = {{3, 3}, {7.5, 0.5}};
    planner_rig_send_map();
    monitor->path.count = 0;
    LIST_ADD(&monitor->path, (struct pose){2, 4, 0});
    LIST_ADD(&monitor->path, (struct pose){4, 4, 0});
    LIST_ADD(&monitor->path, (struct pose){4, 6, 0});
    route_monitor_start(monitor, &(struct points){fence, 2}, 0, &rig->out);
}

static void report(int64_t id, const char *progress, double time_s)
{
    route_monitor_on_message(monitor, &(struct message){TOPIC_PROGRESS, nanoseconds(time_s),
                                                        .progress = {id, progress, "", 3, 4.5}});
}

static enum route_state check(double time_s)
{
    planner_rig_send_map();
    route_monitor_check(monitor, context, nanoseconds(time_s));
    return monitor->state;
}

/* Drives to and fro in steps of 1 m. Returns the distance at which that counts as stalled, or
 * `max_m`. */
static int pace(int max_m)
{
    int driven_m = 0;
    while (!progress_checker_is_stalled(checker, context) && driven_m < max_m) {
        context->robot.x = 5 - context->robot.x;
        driven_m++;
    }
    return driven_m;
}

TEST(a_route_has_a_new_id_and_the_obstacles_near_it)
{
    monitor->fixed = true;
    start_route();
    int64_t first_id = rig->route_id;
    assert_true(rig->route_is_fixed);
    assert_int_equal(rig->route.count, 3);
    assert_int_equal(rig->fence.count, 1);
    assert_near(rig->fence.at[0].x, 3, 0);
    start_route();
    assert_true(rig->route_id > first_id);
    assert_false(rig->route_is_fixed);
    mission_stop_robot(&rig->mission);
    assert_int_equal(rig->route.count, 0);
    assert_int_equal(monitor->state, ROUTE_NONE);
}

TEST(only_progress_on_the_active_route_ends_it)
{
    const struct {
        const char *progress;
        enum route_state state;
    } cases[] = {{"following", ROUTE_ACTIVE}, {"waiting", ROUTE_ACTIVE}, {"arrived", ROUTE_ARRIVED},
                 {"blocked", ROUTE_BLOCKED},  {"idle", ROUTE_BLOCKED},   {"stuck", ROUTE_STUCK}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        start_route();
        report(monitor->id - 1, cases[i].progress, 0);
        assert_int_equal(monitor->state, ROUTE_ACTIVE);
        report(monitor->id, cases[i].progress, 0);
        assert_int_equal(monitor->state, cases[i].state);
    }
    assert_near(monitor->obstacle.y, 4.5, 0);
}

TEST(a_route_without_reports_is_lost)
{
    start_route();
    report(monitor->id, "following", 2);
    assert_int_equal(check(4.9), ROUTE_ACTIVE);
    assert_int_equal(check(5.1), ROUTE_INVALID);
}

TEST(an_obstacle_ends_a_route_only_if_it_is_ahead)
{
    start_route();
    rig->robot = (struct pose){4, 4.5, 0};
    planner_rig_paint(2.9, 3.9, 3.1, 4.1, PAINTED_WALL);
    assert_int_equal(check(0), ROUTE_ACTIVE);
    assert_near(route_monitor_point_ahead(monitor, 1).y, 5.5, 1e-9);
    assert_near(route_monitor_point_ahead(monitor, 9).y, 6, 1e-9);
    planner_rig_paint(3.9, 5.4, 4.1, 5.6, PAINTED_WALL);
    assert_int_equal(check(0), ROUTE_INVALID);
}

TEST(after_an_optimised_path_through_a_wall_one_route_is_fixed)
{
    const double x[] = {2, 4}, y[] = {4, 6};
    planner_rig_paint(2.8, 4.8, 3.2, 5.2, PAINTED_WALL);
    start_route();
    route_monitor_on_message(monitor,
                             &(struct message){TOPIC_PATH, .path = {monitor->id, {x, 2}, {y, 2}}});
    assert_int_equal(check(0), ROUTE_INVALID);
    start_route();
    assert_true(rig->route_is_fixed);
    assert_int_equal(check(0), ROUTE_ACTIVE);
    start_route();
    assert_false(rig->route_is_fixed);
}

TEST(the_allowed_distance_grows_with_the_longest_route)
{
    start_route();
    assert_int_equal(pace(100), 100); /* without a route, nothing counts */
    progress_checker_add_route(checker, &monitor->path);
    monitor->path.count = 2;
    progress_checker_add_route(checker, &monitor->path);
    assert_int_equal(pace(100), 15 + 4 * 4 + 1);
    progress_checker_reset(checker);
    progress_checker_add_route(checker, &monitor->path);
    assert_int_equal(pace(100), 15 + 4 * 2 + 1);
}

TEST(new_floor_is_progress_and_a_few_cells_are_not)
{
    planner_rig_paint(6, 6, 7, 7, PAINTED_UNKNOWN);
    start_route();
    progress_checker_note_map(checker, context);
    assert_false(progress_checker_is_stalled(checker, context));
    progress_checker_add_route(checker, &monitor->path);
    assert_int_equal(pace(30), 30);
    planner_rig_paint(6, 6, 6.2, 6.2, PAINTED_FREE);
    planner_rig_send_map();
    progress_checker_note_map(checker, context);
    assert_int_equal(pace(100), 2);
    planner_rig_paint(6, 6, 7, 7, PAINTED_FREE);
    planner_rig_send_map();
    progress_checker_note_map(checker, context);
    assert_int_equal(pace(100), 32);
}

/* Loses a straight goal of that many cells, which moves each time. Returns the number of the loss
 * at which it is given up, or 0. */
static int lose_goal(int cells, int step_cells, double period_s)
{
    *checker = (struct progress_checker){0};
    struct cells targets = {0};
    int given_up_at = 0;
    for (int loss = 1; loss <= 20 && !given_up_at; loss++) {
        targets.count = 0;
        for (int y = 0; y < cells; y++)
            LIST_ADD(&targets, (struct cell){loss * step_cells, y});
        context->time_s += period_s;
        given_up_at = progress_checker_note_lost_goal(checker, context, &targets) ? loss : 0;
    }
    free(targets.at);
    return given_up_at;
}

TEST(a_goal_that_is_lost_again_and_again_is_given_up_but_not_one_that_recedes)
{
    start_route();
    assert_int_equal(lose_goal(3, 0, 1), 4);
    assert_int_equal(lose_goal(42, 0, 1), 12);
    assert_int_equal(lose_goal(42, 0, 50), 4);
    assert_int_equal(lose_goal(3, 1, 1), 0);
    assert_int_equal(lose_goal(3, 0, 0.2), 16); /* losses in quick succession count as one */
}

RUN_TESTS(cmocka_unit_test_setup_teardown(
              a_goal_that_is_lost_again_and_again_is_given_up_but_not_one_that_recedes,
              planner_rig_setup, planner_rig_teardown),
          cmocka_unit_test_setup_teardown(a_route_has_a_new_id_and_the_obstacles_near_it,
                                          planner_rig_setup, planner_rig_teardown),
          cmocka_unit_test_setup_teardown(only_progress_on_the_active_route_ends_it,
                                          planner_rig_setup, planner_rig_teardown),
          cmocka_unit_test_setup_teardown(a_route_without_reports_is_lost, planner_rig_setup,
                                          planner_rig_teardown),
          cmocka_unit_test_setup_teardown(an_obstacle_ends_a_route_only_if_it_is_ahead,
                                          planner_rig_setup, planner_rig_teardown),
          cmocka_unit_test_setup_teardown(after_an_optimised_path_through_a_wall_one_route_is_fixed,
                                          planner_rig_setup, planner_rig_teardown),
          cmocka_unit_test_setup_teardown(the_allowed_distance_grows_with_the_longest_route,
                                          planner_rig_setup, planner_rig_teardown),
          cmocka_unit_test_setup_teardown(new_floor_is_progress_and_a_few_cells_are_not,
                                          planner_rig_setup, planner_rig_teardown))
