/* Going to places: mission.goals and the `goal` message, on painted maps with an ideal base. */
#include "common/geometry/places.h"
#include "common/messages/localization.h"
#include "planner_d/planner.h"
#include "tests/support/planner_rig.h"
#include "tests/support/unit.h"

static struct planner_rig *const rig = &planner_rig;

static void set(const char *assignment)
{
    struct error error;
    assert_true(settings_assign(&rig->settings, assignment, &error));
}

static void start(void)
{
    planner_rig_start_stage();
    planner_rig_send_map();
    planner_rig_cycle();
}

static void request(int64_t id, double x, double y)
{
    planner_rig_send((struct message){TOPIC_GOAL, .goal = {id, x, y}});
    planner_rig_cycle();
}

static void drive_until_said(const char *text)
{
    for (int cycle = 0; !strstr(rig->events, text); cycle++) {
        if (cycle > 300)
            fail_msg("not said: %s\n%s", text, rig->events);
        planner_rig_drive();
    }
}

static void assert_at(double x, double y, double tolerance_m)
{
    assert_near(distance(position(rig->robot), (struct point){x, y}), 0, tolerance_m);
}

TEST(goals_are_visited_in_order_and_then_home)
{
    set("mission.goals=[[6, 2], [6, 6, -2], [3.95, 1]]");
    planner_rig_divide(0.8);
    planner_rig_paint(0.1, 6, 3, 7.9, PAINTED_UNKNOWN); /* which must not be explored */
    start();
    drive_until_said("(6.00, 2.00) was reached");
    assert_at(6, 2, 0.01);
    drive_until_said("(6.00, 6.00) was reached");
    assert_at(6, 6, 0.01);
    assert_near(rig->robot.yaw, -2, 0.01);
    drive_until_said("(3.95, 1.00) was reached"); /* too close to the wall to stand on */
    assert_at(3.95, 1, 0.25);
    assert_true(rig->robot.x < RIG_WALL_X0_M);
    planner_rig_drive_until("done", 20);
    assert_at(2, 4, 0.1);
    assert_string_equal(rig->outcome, "complete");
    assert_string_equal(rig->codes, "");
}

TEST(each_goal_that_is_missed_is_named_with_its_reason)
{
    set("mission.goals=[[4.02, 2], [1, 1], [6, 4], [2, 6]]");
    set("mission.keep_out=[[0.5, 0.5], [1.5, 0.5], [1.5, 1.5], [0.5, 1.5]]");
    set("mission.return_home=false");
    planner_rig_divide(0);
    start();
    planner_rig_drive_until("done", 20);
    assert_at(2, 6, 0.01);
    assert_mentions(rig->codes, "goal_not_reached");
    assert_mentions(rig->events, "3 goals were not reached: (4.02, 2.00): it is in a wall");
    assert_mentions(rig->events,
                    "; (1.00, 1.00): it is inside keep-out zone 1; (6.00, 4.00): no way");
}

TEST(a_goal_in_unknown_space_is_approached_by_the_frontier_that_leads_there)
{
    set("mission.goals=[[6, 1]]");
    planner_rig_divide(0.8);
    planner_rig_paint(RIG_WALL_X1_M, 0, 8, 8, PAINTED_UNKNOWN);
    planner_rig_paint(1, 2.5, 1.6, 3.5, PAINTED_UNKNOWN); /* nearer, but a dead end */
    start();
    for (int cycle = 0; cycle < 100 && rig->robot.x < 3.2; cycle++) {
        planner_rig_drive();
        assert_true(rig->robot.x >= 2);
    }
    planner_rig_paint(RIG_WALL_X1_M, 0.1, 7.9, 7.9, PAINTED_FREE);
    planner_rig_send_map();
    drive_until_said("was reached");
    assert_at(6, 1, 0.01);
}

TEST(a_door_that_has_shut_is_waited_for_and_then_named)
{
    set("mission.goals=[[6, 4]]");
    set("mission.wait_s=6");
    planner_rig_divide(0.8);
    start();
    planner_rig_send_map();
    planner_rig_divide(0);
    planner_rig_send_map();
    planner_rig_drive_until("done", 40);
    assert_mentions(rig->events, "waiting there");
    assert_mentions(rig->events, "1 goal was not reached: (6.00, 4.00): the way is blocked");
}

TEST(a_request_ends_a_pause_and_the_robot_waits_at_the_place)
{
    set("mission.start_paused=true");
    planner_rig_divide(0.8);
    start();
    request(1, 4.02, 2);
    assert_mentions(rig->refusal, "in a wall");
    assert_string_equal(rig->state, "paused");
    request(2, 6, 6);
    request(3, 3, 2);
    request(3, 3, 2);
    assert_string_equal(rig->refusal, "");
    planner_rig_drive_until("paused", 10);
    assert_at(3, 2, 0.01);
    assert_string_equal(rig->reason, "the goal at (3.00, 2.00) was reached");
    request(3, 3, 2); /* a late repetition */
    assert_string_equal(rig->state, "paused");
    assert_string_equal(rig->codes, "");
}

TEST(goals_that_an_early_end_leaves_are_not_silent)
{
    set("mission.goals=[[6, 2], [6, 6]]");
    start();
    planner_rig_send((struct message){TOPIC_CONTROL, .control = {"home", "the battery is low"}});
    assert_mentions(rig->events, "2 goals were not reached: (6.00, 2.00): the battery is low");
    request(1, 3, 3);
    assert_mentions(rig->refusal, "the battery is low");
}

TEST(goals_and_a_request_survive_a_restart)
{
    set("mission.goals=[[3, 4], [3, 2]]");
    start();
    drive_until_said("(3.00, 4.00) was reached");
    planner_rig_send((struct message){TOPIC_GOAL, .goal = {7, 5, 5, true, 1}});
    planner_rig_cycle();
    planner_rig_start_stage();
    struct message saved;
    struct error error;
    assert_true(message_decode(&saved, TOPIC_GOALS, rig->goals.data, rig->goals.size, &error));
    PLANNER_STAGE.restore(rig->core, &saved);
    message_free(&saved);
    planner_rig_send_map();
    drive_until_said("was reached");
    assert_at(5, 5, 0.01);
    assert_near(rig->robot.yaw, 1, 0.01);
    planner_rig_drive_until("done", 20);
    assert_mentions(rig->events, "(3.00, 2.00) was reached");
    assert_null(strstr(rig->events, "(3.00, 4.00)"));
}

TEST(goals_wait_until_the_robot_knows_where_it_is)
{
    set("mission.goals=[[3, 4]]");
    planner_rig_divide(0.8);
    planner_rig_paint(RIG_WALL_X1_M, 0, 8, 8, PAINTED_UNKNOWN);
    planner_rig_start_stage();
    planner_rig_send(
        (struct message){TOPIC_LOCALIZATION, .localization = {LOCALIZATION_SEARCHING}});
    planner_rig_send_map();
    request(1, 4.02, 2); /* a wall only in the temporary map */
    assert_string_equal(rig->refusal, "");
    for (int cycle = 0; cycle < 25; cycle++)
        planner_rig_drive();
    assert_null(strstr(rig->events, "reached"));
    planner_rig_send((struct message){TOPIC_LOCALIZATION, .localization = {LOCALIZATION_SURE}});
    planner_rig_paint(0.1, 0.1, 7.9, 7.9, PAINTED_FREE);
    rig->map_seq = 0;
    planner_rig_send_map();
    drive_until_said("(4.02, 2.00) was reached");
    drive_until_said("(3.00, 4.00) was reached");
}

TEST(only_places_are_parsed)
{
    struct places places;
    struct error error;
    assert_true(places_parse(&places, " [ [1,-2] , [3, 4e0, 6] ] ", &error));
    assert_true(places.count == 2 && !places.at[0].has_yaw && places.at[1].has_yaw);
    assert_near(places.at[1].pose.yaw, 6 - 2 * PI, 1e-9);
    assert_true(places_parse(&places, "[1, 2]", &error) && places.count == 1);
    const char *const bad[] = {"1, 2",       "[[1]]",   "[[1, 2, 90]]", "[[1, 2, 3, 4]]",
                               "[[1, nan]]", "[[1, 2]", "[[1, 2]] x",   "[[1e9, 2]]",
                               "[",          "[[]]"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(places_parse(&places, bad[i], &error));
}

RUN_TESTS(cmocka_unit_test_setup_teardown(goals_are_visited_in_order_and_then_home,
                                          planner_rig_setup, planner_rig_teardown),
          cmocka_unit_test_setup_teardown(each_goal_that_is_missed_is_named_with_its_reason,
                                          planner_rig_setup, planner_rig_teardown),
          cmocka_unit_test_setup_teardown(
              a_goal_in_unknown_space_is_approached_by_the_frontier_that_leads_there,
              planner_rig_setup, planner_rig_teardown),
          cmocka_unit_test_setup_teardown(a_door_that_has_shut_is_waited_for_and_then_named,
                                          planner_rig_setup, planner_rig_teardown),
          cmocka_unit_test_setup_teardown(a_request_ends_a_pause_and_the_robot_waits_at_the_place,
                                          planner_rig_setup, planner_rig_teardown),
          cmocka_unit_test_setup_teardown(goals_that_an_early_end_leaves_are_not_silent,
                                          planner_rig_setup, planner_rig_teardown),
          cmocka_unit_test_setup_teardown(goals_and_a_request_survive_a_restart, planner_rig_setup,
                                          planner_rig_teardown),
          cmocka_unit_test_setup_teardown(goals_wait_until_the_robot_knows_where_it_is,
                                          planner_rig_setup, planner_rig_teardown),
          cmocka_unit_test_setup_teardown(only_places_are_parsed, planner_rig_setup,
                                          planner_rig_teardown))
