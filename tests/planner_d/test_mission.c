/* The whole planner stage, on hand-made maps and with an ideal base. */
#include "common/messages/unreachable.h"
#include "planner_d/planner.h"
#include "tests/support/planner_rig.h"
#include "tests/support/unit.h"

static struct planner_rig *const rig = &planner_rig;

static void start(void)
{
    planner_rig_start_stage();
    planner_rig_send_map();
    planner_rig_cycle();
}

static void drive_for(double span_s)
{
    for (int64_t end_ns = rig->now_ns + nanoseconds(span_s); rig->now_ns < end_ns;)
        planner_rig_drive();
}

static void command(const char *word)
{
    planner_rig_send((struct message){TOPIC_CONTROL, .control = {word, ""}});
    planner_rig_cycle();
}

static void set_keep_out(const char *polygons)
{
    planner_rig_send((struct message){TOPIC_ZONES, .zones = {"", polygons}});
    planner_rig_cycle();
}

static void assert_at_home(void)
{
    assert_near(distance(position(rig->robot), (struct point){2, 4}), 0, 0.1);
}

static void paint_an_unknown_room(double door_m)
{
    planner_rig_divide(door_m);
    planner_rig_paint(RIG_WALL_X1_M, 0, 8, 8, PAINTED_UNKNOWN);
}

/* The floor counts as seen clear only from an update, so the map is sent again first. */
static void shut_the_door(void)
{
    planner_rig_send_map();
    planner_rig_divide(0);
    planner_rig_send_map();
}

static void start_behind_a_door_that_shuts(void)
{
    rig->settings.mission.wait_s = 10;
    planner_rig_divide(0.8);
    planner_rig_paint(6, 0.1, 8, 7.9, PAINTED_UNKNOWN);
    start();
    shut_the_door();
}

/* Leaves the robot on its way home from the far corner of a closed room that it has mapped. */
static void start_returning(void)
{
    paint_an_unknown_room(0);
    start();
    rig->robot = (struct pose){0.5, 0.5, 0};
    planner_rig_drive_until("returning", 3);
    assert_string_equal(rig->outcome, "complete");
}

static void open_the_door(void)
{
    planner_rig_divide(0.8);
    planner_rig_send_map();
}

static void assert_goes_straight_home(void)
{
    int64_t plans = rig->plans;
    planner_rig_drive_until("done", 12);
    assert_at_home();
    assert_true(rig->plans <= plans + 1);
    assert_null(strstr(rig->events, "exploring again"));
}

static void restore_the_blacklist(void)
{
    enum { MAX_CELLS = 256 };
    double x[MAX_CELLS], y[MAX_CELLS];
    size_t count = rig->blacklist.count;
    assert_in_range(count, 1, MAX_CELLS);
    for (size_t i = 0; i < count; i++) {
        x[i] = rig->blacklist.at[i].x;
        y[i] = rig->blacklist.at[i].y;
    }
    PLANNER_STAGE.restore(
        rig->core, &(struct message){TOPIC_BLACKLIST, .blacklist = {{x, count}, {y, count}}});
}

TEST(the_blacklist_survives_a_restart)
{
    paint_an_unknown_room(0.8); /* which no visit reveals, because the map never changes */
    start();
    planner_rig_drive_until("done", 120);
    assert_true(rig->plans >= 3);
    assert_string_equal(rig->codes, "unreached_not_observed\n");

    planner_rig_start_stage();
    restore_the_blacklist();
    planner_rig_cycle(); /* a pose may come before the map */
    planner_rig_send_map();
    planner_rig_drive_until("done", 3);
    assert_int_equal(rig->plans, 0);
    assert_string_equal(rig->codes, "unreached_not_observed\n");
}

TEST(waiting_at_a_shut_door_ends_after_the_set_time)
{
    start_behind_a_door_that_shuts();
    drive_for(10);
    assert_string_equal(rig->state, "exploring");
    assert_mentions(rig->events, "waiting there for up to 10 s");
    assert_near(distance(position(rig->robot), (struct point){4, 4}), 0.6, 0.4);
    planner_rig_drive_until("returning", 7); /* the drive to the door does not count */
    planner_rig_drive_until("done", 6);
    assert_string_equal(rig->outcome, "complete");
    assert_string_equal(rig->codes, "unreached_blocked\n");
    assert_int_equal(rig->first_cause, CAUSE_BLOCKED);
    assert_at_home();
}

TEST(waiting_ends_when_the_door_opens)
{
    start_behind_a_door_that_shuts();
    drive_for(8.6);
    assert_int_equal(rig->route.count, 0);
    open_the_door();
    drive_for(1.4);
    assert_true(rig->route.count > 0);
    drive_for(3);
    assert_true(rig->robot.x > RIG_WALL_X1_M);
}

TEST(waiting_on_the_way_home_ends_in_a_fault)
{
    rig->settings.mission.wait_s = 10;
    planner_rig_divide(0.8);
    start();
    rig->robot.x = 6;
    shut_the_door();
    drive_for(11);
    assert_string_equal(rig->state, "returning");
    planner_rig_drive_until("done", 4);
    assert_string_equal(rig->outcome, "fault");
    assert_mentions(rig->reason, "the way home is blocked");
}

TEST(a_door_that_opens_on_the_way_home_resumes_exploring)
{
    start_returning();
    open_the_door();
    planner_rig_drive_until("exploring", 2.5);
    assert_string_equal(rig->outcome, "");
    assert_mentions(rig->events, "exploring again");
}

TEST(exploring_does_not_resume_after_the_home_command)
{
    start_returning();
    command("home");
    open_the_door();
    assert_goes_straight_home();
}

TEST(exploring_does_not_resume_after_the_time_limit)
{
    rig->settings.mission.time_limit_s = 3;
    start_returning();
    drive_for(1.2);
    open_the_door();
    assert_goes_straight_home();
}

TEST(the_time_limit_begins_when_the_base_has_calibrated_its_gyro)
{
    rig->settings.mission.time_limit_s = 2;
    paint_an_unknown_room(0.8);
    start();
    for (int64_t end_ns = rig->now_ns + 4 * NS_PER_S; rig->now_ns < end_ns;)
        planner_rig_cycle(); /* the base sends no progress yet */
    drive_for(1.7);
    assert_string_equal(rig->state, "exploring");
    drive_for(0.5);
    assert_string_equal(rig->outcome, "time_limit");
}

TEST(the_time_limit_lists_no_frontier_that_was_never_tried)
{
    rig->settings.mission.time_limit_s = 1;
    paint_an_unknown_room(0.8);
    start();
    planner_rig_drive_until("done", 2);
    assert_string_equal(rig->outcome, "time_limit");
    assert_int_equal(rig->unreached.count, 0);
}

TEST(the_robot_leaves_a_zone_by_the_shortest_way_and_carries_on)
{
    start();
    rig->robot = (struct pose){6, 4, 0};
    set_keep_out("[[5, 2], [7, 2], [7, 4.4], [5, 4.4]]");
    assert_true(rig->route_is_fixed);
    assert_int_equal(rig->route.count, 2);
    assert_near(rig->route.at[1].x, 6, 1e-6);
    assert_near(rig->route.at[1].y, 4.4 + rig->settings.robot.radius_m + 0.05, 0.05);
    drive_for(1);
    while (strcmp(rig->state, "done") != 0) {
        assert_true(rig->robot.x < 5 || rig->robot.y > 4.4);
        assert_true(seconds(rig->now_ns) < 20);
        planner_rig_drive();
    }
    assert_string_equal(rig->outcome, "complete");
    assert_at_home();
}

TEST(a_blocked_way_out_of_a_zone_pauses_the_run)
{
    start();
    rig->robot = (struct pose){6, 4, 0};
    set_keep_out("[[5, 2], [7, 2], [7, 4.4], [5, 4.4]]");
    planner_rig_send((struct message){TOPIC_PROGRESS, .progress = {rig->route_id, "blocked", ""}});
    planner_rig_cycle();
    assert_string_equal(rig->state, "paused");
    assert_mentions(rig->reason, "wrong side of keep-out zone 1");
    assert_int_equal(rig->route.count, 0);
}

TEST(a_zone_that_cuts_off_home_is_named_and_pauses_the_run)
{
    planner_rig_divide(0.8);
    start();
    rig->robot.x = 6;
    set_keep_out("[[[6, 6], [7, 6], [7, 7]], [[3.8, 3], [4.3, 3], [4.3, 5], [3.8, 5]]]");
    drive_for(5);
    assert_string_equal(rig->state, "paused");
    assert_mentions(rig->reason, "keep-out zone 2 cuts off the way home");
    assert_mentions(rig->events, "keep-out zone 2 cuts off the way home");
    assert_near(rig->robot.x, 6, 0);
    set_keep_out("[]");
    command("resume");
    planner_rig_drive_until("done", 15);
    assert_string_equal(rig->outcome, "complete");
    assert_at_home();
}

TEST(the_second_door_of_a_room_is_tried_too_but_for_less_time)
{
    rig->settings.mission.wait_s = 40;
    planner_rig_divide(0.8);
    planner_rig_paint(RIG_WALL_X0_M, 6, RIG_WALL_X1_M, 6.8, PAINTED_FREE);
    planner_rig_paint(6, 3.5, 7, 4.5, PAINTED_UNKNOWN);
    start();
    shut_the_door();
    drive_for(60);
    assert_string_equal(rig->state, "exploring");
    planner_rig_drive_until("returning", 15);
    assert_mentions(rig->events, "waiting there for up to 40 s");
    assert_mentions(rig->events, "waiting there for up to 20 s");
}

TEST(the_robot_does_not_wait_at_a_surface_that_it_has_touched)
{
    start_behind_a_door_that_shuts();
    const double x = 3.87, y = RIG_DOOR_Y_M, zero = 0;
    planner_rig_send((struct message){
        TOPIC_CONTACTS,
        .contacts = {{&x, 1}, {&y, 1}, {&zero, 1}, {&zero, 1}, {&zero, 1}, {&zero, 1}}});
    planner_rig_drive_until("done", 6);
    assert_null(strstr(rig->events, "waiting"));
    assert_string_equal(rig->codes, "unreached_blocked\n");
}

/* The surface shows from within 1 m, and the map loses it again from further away. */
static void drive_at_a_dark_surface(double x0, double x1)
{
    while (!strstr(rig->events, "abandoning")) {
        bool is_near = distance(position(rig->robot), (struct point){x0, RIG_DOOR_Y_M}) < 1;
        planner_rig_paint(x0, 3.6, x1, 4.4, is_near ? PAINTED_WALL : PAINTED_FREE);
        planner_rig_send_map();
        planner_rig_drive();
        if (seconds(rig->now_ns) > 30)
            fail_msg("still %s\n%s", rig->state, rig->events);
    }
}

TEST(a_goal_is_given_up_if_the_way_to_it_closes_whenever_the_robot_comes_near)
{
    rig->settings.mission.wait_s = 0;
    planner_rig_divide(0.8);
    planner_rig_paint(5, 3.5, 6, 4.5, PAINTED_UNKNOWN);
    start();
    drive_at_a_dark_surface(RIG_WALL_X0_M, RIG_WALL_X1_M);
    assert_true(rig->blacklist.count > 0 && rig->blacklist.at[0].x > RIG_WALL_X1_M);
}

TEST(a_restart_during_a_pause_keeps_both_reasons_apart)
{
    planner_rig_start_stage();
    PLANNER_STAGE.restore(
        rig->core,
        &(struct message){TOPIC_MISSION,
                          .mission = {"paused", "stopped", "a zone is in the way", .home_x = 2,
                                      .home_y = 4, .outcome_reason = "sent home"}});
    planner_rig_send_map();
    planner_rig_cycle();
    assert_string_equal(rig->reason, "a zone is in the way");
    command("resume");
    assert_string_equal(rig->reason, "sent home");
}

TEST(a_guess_does_not_shrink_while_the_base_backs_out_of_it)
{
    paint_an_unknown_room(0.8);
    start();
    drive_for(2.2);
    const double x = rig->robot.x, y = rig->robot.y, zero = 0, base_radius_m = 0.305;
    planner_rig_send((struct message){
        TOPIC_CONTACTS,
        .contacts = {{&x, 1}, {&y, 1}, {&zero, 1}, {&zero, 1}, {&base_radius_m, 1}, {&zero, 1}}});
    rig->robot.x += 0.03; /* the wheels have spun */
    for (int scan = 0; scan < 6; scan++)
        planner_rig_cycle();
    rig->robot.x -= 0.15;
    for (int scan = 0; scan < 3; scan++)
        planner_rig_cycle();
    assert_true(rig->route.count > 0);
    assert_true(points_any_within(&rig->fence, (struct point){x + 0.43, y + 0.46}, 0.05));
}

/* The track near a contact is not kept passable, so only retracing it leads out. */
TEST(the_track_is_retraced_when_a_contact_closes_the_way_home)
{
    planner_rig_divide(0.5);
    start();
    command("pause");
    for (; rig->robot.x < 6; rig->robot.x += 0.04)
        planner_rig_cycle();
    double x = 4.05, y = 4, zero = 0, left_rad = PI / 2;
    planner_rig_paint(4, 4.1, 4.1, 4.25, CONTACT_LOG_ODDS);
    planner_rig_paint(4, 3.75, 4.1, 3.9, CONTACT_LOG_ODDS);
    planner_rig_send_map();
    planner_rig_send((struct message){
        TOPIC_CONTACTS,
        .contacts = {{&x, 1}, {&y, 1}, {&zero, 1}, {&left_rad, 1}, {&zero, 1}, {&zero, 1}}});
    command("home");
    planner_rig_drive_until("done", 60);
    assert_string_equal(rig->outcome, "stopped");
    assert_mentions(rig->events, "is blocked");
    assert_at_home();
}

RUN_TESTS(
    cmocka_unit_test_setup_teardown(the_track_is_retraced_when_a_contact_closes_the_way_home,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_guess_does_not_shrink_while_the_base_backs_out_of_it,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(the_second_door_of_a_room_is_tried_too_but_for_less_time,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(the_robot_does_not_wait_at_a_surface_that_it_has_touched,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(
        a_goal_is_given_up_if_the_way_to_it_closes_whenever_the_robot_comes_near, planner_rig_setup,
        planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_restart_during_a_pause_keeps_both_reasons_apart,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(the_blacklist_survives_a_restart, planner_rig_setup,
                                    planner_rig_teardown),
    cmocka_unit_test_setup_teardown(waiting_at_a_shut_door_ends_after_the_set_time,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(waiting_ends_when_the_door_opens, planner_rig_setup,
                                    planner_rig_teardown),
    cmocka_unit_test_setup_teardown(waiting_on_the_way_home_ends_in_a_fault, planner_rig_setup,
                                    planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_door_that_opens_on_the_way_home_resumes_exploring,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(exploring_does_not_resume_after_the_home_command,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(exploring_does_not_resume_after_the_time_limit,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(the_time_limit_begins_when_the_base_has_calibrated_its_gyro,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(the_time_limit_lists_no_frontier_that_was_never_tried,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(the_robot_leaves_a_zone_by_the_shortest_way_and_carries_on,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_blocked_way_out_of_a_zone_pauses_the_run, planner_rig_setup,
                                    planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_zone_that_cuts_off_home_is_named_and_pauses_the_run,
                                    planner_rig_setup, planner_rig_teardown))
