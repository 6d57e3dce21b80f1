/* The obstacles that are not in the map: guesses at what was touched, marks and zones. */
#include "tests/support/planner_rig.h"
#include "tests/support/unit.h"

static struct planner_rig *const rig = &planner_rig;
static struct context *const context = &planner_rig.mission.context;
static struct virtual_obstacles *const obstacles = &planner_rig.mission.obstacles;

/* Reports `count` contacts of a robot at (4, 4) that was driving along x. */
static void touch(size_t count, double base_radius_m, double wall_length_m)
{
    enum { MAX_CONTACTS = 12 };
    double at[MAX_CONTACTS], zero[MAX_CONTACTS] = {0}, base[MAX_CONTACTS], wall[MAX_CONTACTS];
    for (size_t i = 0; i < count; i++) {
        at[i] = 4;
        base[i] = base_radius_m;
        wall[i] = wall_length_m;
    }
    struct contacts_message message = {{at, count},   {at, count},   {zero, count},
                                       {zero, count}, {base, count}, {wall, count}};
    contact_guesses_update(&obstacles->contacts, &message, 0.125);
}

/* How far the guesses reach from the touched point in a direction. */
static double reach_m(double direction_deg)
{
    struct pose touched = {4.125, 4, radians(direction_deg)};
    double farthest_m = 0;
    obstacles->changed = true;
    planner_rig_send_map();
    for (size_t i = 0; i < obstacles->guesses.count; i++)
        farthest_m = max_d(farthest_m, point_in_frame(touched, obstacles->guesses.at[i]).x);
    return farthest_m;
}

static bool shrink_near(double x, double y)
{
    return contact_guesses_shrink_near(&obstacles->contacts, &context->costmap,
                                       (struct point){x, y});
}

static bool is_passable(double x, double y)
{
    virtual_obstacles_apply(obstacles, &context->costmap, position(rig->robot));
    return costmap_passable(&context->costmap, planner_rig_cell(x, y));
}

TEST(a_single_contact_may_be_a_wall_or_a_low_object)
{
    touch(1, 0, 0);
    assert_near(reach_m(90), 0.5, 0.03);
    assert_near(reach_m(-90), 0.5, 0.03);
    assert_near(reach_m(0), 0.6, 0.03);
    assert_near(reach_m(180), 0, 0.01);
}

TEST(a_wall_is_extended_as_far_as_it_is_known_up_to_a_limit)
{
    touch(1, 0, 1.5);
    assert_near(reach_m(90), 1.5, 0.03);
    assert_near(reach_m(0), 0, 0.01);
    touch(1, 0, 20);
    assert_near(reach_m(90), 3, 0.03);
}

TEST(an_extension_ends_at_a_visible_wall_and_where_the_robot_has_driven)
{
    planner_rig_paint(3, 5, 5, 5.1, PAINTED_WALL);
    planner_rig_send_map();
    costmap_mark_driven(&context->costmap, (struct point){3, 2.5}, (struct point){5, 2.5});
    touch(1, 0, 3);
    assert_near(reach_m(90), 1, 0.05);
    assert_near(reach_m(-90), 1.4, 0.06);
}

TEST(a_base_is_guessed_as_a_circle_round_its_post)
{
    touch(1, 0.2, 0);
    assert_near(reach_m(0), 0.5, 0.02);
    assert_near(reach_m(90), 0.3, 0.02);
    assert_true(shrink_near(4.325, 4.3));
    assert_near(reach_m(0), 0, 0);
}

TEST(a_guess_shrinks_in_two_steps_where_it_is_in_the_way)
{
    touch(1, 0, 2);
    assert_near(reach_m(90), 2, 0.03);
    assert_false(shrink_near(6, 5));
    assert_true(shrink_near(4.1, 5));
    touch(1, 0, 2); /* as the next map repeats it */
    assert_near(reach_m(90), 0.38, 0.03);
    assert_false(shrink_near(4.1, 5));
    assert_true(shrink_near(4.1, 4.3));
    assert_near(reach_m(90), 0, 0);
    assert_false(shrink_near(4.1, 4.3));
    assert_true(contact_guesses_reset(&obstacles->contacts));
    assert_near(reach_m(90), 2, 0.03);
    assert_false(contact_guesses_reset(&obstacles->contacts));
}

TEST(the_search_for_a_door_ends_after_twelve_contacts_with_one_wall)
{
    planner_rig_send_map();
    touch(12, 0, 2);
    assert_false(shrink_near(4.1, 5));
    touch(11, 0, 2);
    assert_true(shrink_near(4.1, 5));
}

TEST(a_second_block_at_one_obstacle_marks_the_way_ahead_until_it_is_cleared)
{
    struct point obstacle = {3, 5}, ahead = {3, 4};
    planner_rig_send_map();
    virtual_obstacles_mark_blocked(obstacles, obstacle, ahead);
    assert_false(is_passable(3, 5));
    assert_true(is_passable(3, 4));
    virtual_obstacles_mark_blocked(obstacles, obstacle, ahead);
    assert_false(is_passable(3, 4));
    assert_true(virtual_obstacles_clear_temporary(obstacles));
    assert_true(is_passable(3, 5) && is_passable(3, 4));
    assert_false(virtual_obstacles_clear_temporary(obstacles));
}

TEST(a_contact_is_marked_for_good_unless_the_mapper_has_drawn_it)
{
    struct point obstacle = {3.02, 4.02}, robot = {2.9, 4.02};
    planner_rig_send_map();
    obstacles->has_new_contact = true;
    virtual_obstacles_mark_stuck(obstacles, obstacle, robot);
    assert_true(is_passable(3.02, 4.02));
    virtual_obstacles_mark_stuck(obstacles, obstacle, robot);
    assert_false(is_passable(3.02, 4.27));
    virtual_obstacles_clear_temporary(obstacles);
    assert_true(is_passable(3.02, 4.27));
    assert_false(is_passable(3.02, 4.02));
}

TEST(a_zone_is_a_wall_from_outside_and_survives_invalid_zones)
{
    struct error error;
    planner_rig_send_map();
    assert_true(virtual_obstacles_set_zones(obstacles, "", "[[5,3],[7,3],[7,5],[5,5]]", &error));
    assert_false(is_passable(5, 4));
    assert_false(virtual_obstacles_set_zones(obstacles, "", "[[nonsense", &error));
    assert_mentions(obstacles->keep_out, "[5,3]");
    rig->robot.x = 6;
    assert_true(is_passable(5, 4));
    rig->robot.x = 2;
    assert_false(is_passable(5, 4));
}

RUN_TESTS(
    cmocka_unit_test_setup_teardown(a_single_contact_may_be_a_wall_or_a_low_object,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_wall_is_extended_as_far_as_it_is_known_up_to_a_limit,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(
        an_extension_ends_at_a_visible_wall_and_where_the_robot_has_driven, planner_rig_setup,
        planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_base_is_guessed_as_a_circle_round_its_post, planner_rig_setup,
                                    planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_guess_shrinks_in_two_steps_where_it_is_in_the_way,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(the_search_for_a_door_ends_after_twelve_contacts_with_one_wall,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(
        a_second_block_at_one_obstacle_marks_the_way_ahead_until_it_is_cleared, planner_rig_setup,
        planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_contact_is_marked_for_good_unless_the_mapper_has_drawn_it,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_zone_is_a_wall_from_outside_and_survives_invalid_zones,
                                    planner_rig_setup, planner_rig_teardown))
