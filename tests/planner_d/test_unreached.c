/* What keeps the robot from a place, which places are listed, and the verdict on them. */
#include "planner_d/unblock.h"
#include "planner_d/verdict.h"
#include "tests/support/planner_rig.h"
#include "tests/support/unit.h"

static struct planner_rig *const rig = &planner_rig;
static struct context *const context = &planner_rig.mission.context;
static struct virtual_obstacles *const obstacles = &planner_rig.mission.obstacles;
static struct unreached_places *const places = &planner_rig.mission.unreached;

/* Checks the barrier of the far room, and that its crossing is at the doorway. */
static void assert_far_room_behind(enum barrier barrier)
{
    planner_rig_send_map();
    struct reachability reachability = reachability_compute(context, obstacles);
    struct cell far = planner_rig_cell(6, 4);
    assert_int_equal(reachability_barrier(&reachability, planner_rig_cell(1, 1)), BARRIER_NONE);
    assert_int_equal(reachability_barrier(&reachability, far), barrier);
    if (barrier != BARRIER_NONE && barrier != BARRIER_WALL) {
        struct crossing crossing = reachability_crossing(&reachability, &context->costmap, far);
        assert_true(dijkstra_is_settled(&context->search, crossing.before));
        assert_false(costmap_passable(&context->costmap, crossing.inside));
        assert_true(cell_centre(crossing.after, 0.05).x > RIG_WALL_X1_M);
        assert_near(distance(cell_centre(crossing.inside, 0.05), (struct point){4, 4}), 0, 0.5);
    }
    free(reachability.cells);
}

/* The floor counts as seen clear only from an update, so the map is sent twice. */
static void shut_a_door_that_was_seen_open(void)
{
    planner_rig_divide(0.8);
    planner_rig_send_map();
    planner_rig_send_map();
    planner_rig_divide(0);
}

static void find_places(void)
{
    planner_rig_send_map();
    struct reachability reachability = reachability_compute(context, obstacles);
    unreached_find(context, &reachability, places);
    free(reachability.cells);
}

static void blacklist_the_unknown(void)
{
    planner_rig_send_map();
    FOR_EACH_CELL (c, context->layers_box)
        if (map_log_odds(&context->costmap.map, c) == 0)
            context_blacklist(context, c);
}

static void judge(bool explored_all)
{
    rig->mission.explored_all = explored_all;
    planner_rig_send_map();
    verdict_list_unreached(&rig->mission, places);
}

TEST(a_gap_is_open_narrow_a_crack_or_a_wall_by_its_width)
{
    planner_rig_divide(0);
    assert_far_room_behind(BARRIER_WALL);
    planner_rig_divide(0.1);
    assert_far_room_behind(BARRIER_CRACK);
    planner_rig_divide(0.2);
    assert_far_room_behind(BARRIER_NARROW);
    planner_rig_divide(0.5);
    assert_far_room_behind(BARRIER_NONE);
}

TEST(a_mark_in_the_doorway_is_the_barrier)
{
    planner_rig_divide(0.5);
    virtual_obstacles_mark_blocked(obstacles, (struct point){4.05, 4}, (struct point){4.05, 4});
    assert_far_room_behind(BARRIER_MARK);
}

TEST(a_guess_across_the_doorway_is_the_barrier)
{
    planner_rig_divide(0.8);
    LIST_ADD(&obstacles->contacts, (struct contact_guess){{3.9, 4}, {4.03, 4}, .wall_length_m = 1});
    obstacles->changed = true;
    assert_far_room_behind(BARRIER_GUESS);
}

TEST(an_obstacle_on_floor_that_was_clear_is_movable)
{
    shut_a_door_that_was_seen_open();
    assert_far_room_behind(BARRIER_MOVABLE);
}

TEST(a_touched_obstacle_across_the_doorway_is_the_barrier)
{
    planner_rig_divide(0.8);
    planner_rig_paint(4, 3.6, 4.05, 4.4, CONTACT_LOG_ODDS);
    assert_far_room_behind(BARRIER_CONTACT);
}

TEST(a_zone_over_the_doorway_is_the_barrier)
{
    struct error error;
    planner_rig_divide(0.8);
    assert_true(
        virtual_obstacles_set_zones(obstacles, "", "[[3.9,3],[4.2,3],[4.2,5],[3.9,5]]", &error));
    assert_far_room_behind(BARRIER_ZONE);
}

TEST(the_mildest_barrier_counts_although_a_worse_one_is_nearer)
{
    shut_a_door_that_was_seen_open();
    planner_rig_paint(4, 1, 4.1, 1.2, PAINTED_FREE);
    rig->robot = (struct pose){3.5, 1.1, 0};
    assert_far_room_behind(BARRIER_MOVABLE);
}

TEST(a_frontier_in_reach_is_listed_only_once_it_is_blacklisted)
{
    planner_rig_paint(6, 0.1, 8, 7.9, PAINTED_UNKNOWN);
    find_places();
    assert_int_equal(places->count, 0);
    blacklist_the_unknown();
    find_places();
    assert_int_equal(places->count, 1);
    assert_int_equal(places->at[0].barrier, BARRIER_NONE);
    assert_true(places->at[0].is_frontier && places->at[0].is_significant);
    assert_near(places->at[0].position.x, 6, 0.1);
}

TEST(the_inside_of_a_small_piece_of_furniture_is_not_significant)
{
    planner_rig_paint(5, 5, 5.5, 5.5, PAINTED_UNKNOWN);
    blacklist_the_unknown();
    find_places();
    assert_int_equal(places->count, 1);
    assert_false(places->at[0].is_significant);
}

TEST(floor_behind_glass_is_listed_with_or_without_a_frontier)
{
    planner_rig_paint(4, 0.1, 4.05, 7.9, CONTACT_LOG_ODDS);
    for (int has_frontier = 0; has_frontier <= 1; has_frontier++) {
        planner_rig_paint(6, 0.1, 7.9, 7.9, has_frontier ? PAINTED_UNKNOWN : PAINTED_FREE);
        find_places();
        assert_true(places->count >= 1);
        assert_int_equal(places->at[0].is_frontier, has_frontier);
        assert_int_equal(places->at[0].barrier, BARRIER_CONTACT);
        assert_true(places->at[0].is_significant && places->at[0].position.x > 4);
    }
}

TEST(mapped_floor_behind_a_shut_door_is_not_listed)
{
    shut_a_door_that_was_seen_open();
    find_places();
    assert_int_equal(places->count, 0);
}

TEST(an_unknown_end_deep_in_a_narrow_passage_is_listed)
{
    planner_rig_paint(4, 0, 8, 8, PAINTED_WALL);
    planner_rig_paint(4, 3.9, 6, 4.15, PAINTED_FREE);
    planner_rig_paint(6, 3.9, 7, 4.15, PAINTED_UNKNOWN);
    find_places();
    assert_int_equal(places->count, 1);
    assert_int_equal(places->at[0].barrier, BARRIER_NARROW);
    assert_false(places->at[0].is_significant); /* the robot is far from fitting into 0.25 m */
}

TEST(only_frontiers_that_hide_floor_are_open)
{
    struct cells open = {0};
    planner_rig_paint(1, 1, 1.5, 1.5, PAINTED_UNKNOWN);
    planner_rig_paint(6, 0.1, 8, 7.9, PAINTED_UNKNOWN);
    planner_rig_send_map();
    dijkstra_expand(&context->search, SIZE_MAX);
    unreached_find_open(context, &open);
    assert_true(open.count > 100);
    for (size_t i = 0; i < open.count; i++)
        assert_int_equal(open.at[i].x, planner_rig_cell(6.01, 0).x);
    free(open.at);
}

TEST(an_early_end_lists_only_what_was_given_up)
{
    rig->settings.mission.wait_s = 1;
    planner_rig_paint(6, 0.1, 8, 7.9, PAINTED_UNKNOWN);
    planner_rig_paint(0, 7, 4, 8, PAINTED_UNKNOWN);
    shut_a_door_that_was_seen_open();
    judge(false);
    assert_int_equal(places->count, 0);

    find_places();
    assert_int_equal(places->count, 1);
    struct crossing door = places->at[0].crossing;
    assert_true(unblock_wait(&rig->mission, BARRIER_MOVABLE, &door));
    judge(false);
    assert_int_equal(places->count, 0);
    context->time_s = 1;
    assert_false(unblock_wait(&rig->mission, BARRIER_MOVABLE, &door));
    judge(false);
    assert_int_equal(places->count, 1);
    assert_int_equal(places->at[0].barrier, BARRIER_MOVABLE);

    blacklist_the_unknown();
    judge(false);
    assert_int_equal(places->count, 2);
}

TEST(a_complete_run_lists_a_frontier_that_its_strategy_left)
{
    planner_rig_paint(6, 0.1, 8, 7.9, PAINTED_UNKNOWN);
    judge(true);
    assert_int_equal(places->count, 1);
    assert_int_equal(verdict_cause(places->at[0].barrier), CAUSE_NOT_OBSERVED);
}

TEST(each_cause_with_a_significant_place_gives_one_warning)
{
    for (int i = 1; i <= 4; i++)
        LIST_ADD(places, (struct unreached_place){{i, 2}, BARRIER_CONTACT, .is_significant = true});
    LIST_ADD(places, (struct unreached_place){{7, 7}, BARRIER_ZONE, .is_significant = true});
    LIST_ADD(places, (struct unreached_place){{5, 5}, BARRIER_NARROW});
    verdict_publish(places, 0, &rig->out);
    assert_string_equal(rig->codes, "unreached_hidden_obstacle\nunreached_zone\n");
    assert_mentions(rig->events, "(1.0, 2.0), (2.0, 2.0), (3.0, 2.0) and other places");
    assert_mentions(rig->events, "near (7.0, 7.0) was not reached");
    for (int cause = CAUSE_NOT_OBSERVED; cause < CAUSE_COUNT; cause++)
        assert_int_equal(verdict_cause(verdict_barrier(cause)), cause);
}

TEST(an_obstacle_on_the_driven_path_is_on_track)
{
    planner_rig_divide(0.8);
    planner_rig_send_map();
    costmap_mark_driven(&context->costmap, (struct point){2, 4.02}, (struct point){6, 4.02});
    planner_rig_divide(0);
    assert_far_room_behind(BARRIER_ON_TRACK);
}

TEST(a_door_that_the_mapper_reports_is_listed_as_blocked)
{
    planner_rig_divide(0);
    planner_rig_paint(RIG_WALL_X1_M, 0, 8, 8, PAINTED_UNKNOWN);
    find_places();
    assert_int_equal(places->count, 0);
    LIST_ADD(&context->doors, (struct pose){4, 4, 0});
    find_places();
    assert_int_equal(places->count, 1);
    assert_int_equal(verdict_cause(places->at[0].barrier), CAUSE_BLOCKED);
    assert_true(places->at[0].is_significant && places->at[0].position.x > RIG_WALL_X1_M);
    assert_true(dijkstra_is_settled(&context->search, places->at[0].crossing.before));
}

TEST(floor_behind_a_narrow_gap_is_significant_only_with_a_long_frontier)
{
    planner_rig_divide(0.2);
    for (int has_frontier = 0; has_frontier <= 1; has_frontier++) {
        planner_rig_paint(6, 0.1, 7.9, 7.9, has_frontier ? PAINTED_UNKNOWN : PAINTED_FREE);
        find_places();
        assert_true(places->count >= 1);
        assert_int_equal(places->at[0].barrier, BARRIER_NARROW);
        assert_int_equal(places->at[0].is_significant, has_frontier);
    }
}

RUN_TESTS(
    cmocka_unit_test_setup_teardown(
        floor_behind_a_narrow_gap_is_significant_only_with_a_long_frontier, planner_rig_setup,
        planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_door_that_the_mapper_reports_is_listed_as_blocked,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(an_obstacle_on_the_driven_path_is_on_track, planner_rig_setup,
                                    planner_rig_teardown),

    cmocka_unit_test_setup_teardown(a_gap_is_open_narrow_a_crack_or_a_wall_by_its_width,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_mark_in_the_doorway_is_the_barrier, planner_rig_setup,
                                    planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_guess_across_the_doorway_is_the_barrier, planner_rig_setup,
                                    planner_rig_teardown),
    cmocka_unit_test_setup_teardown(an_obstacle_on_floor_that_was_clear_is_movable,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_touched_obstacle_across_the_doorway_is_the_barrier,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_zone_over_the_doorway_is_the_barrier, planner_rig_setup,
                                    planner_rig_teardown),
    cmocka_unit_test_setup_teardown(the_mildest_barrier_counts_although_a_worse_one_is_nearer,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_frontier_in_reach_is_listed_only_once_it_is_blacklisted,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(the_inside_of_a_small_piece_of_furniture_is_not_significant,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(floor_behind_glass_is_listed_with_or_without_a_frontier,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(mapped_floor_behind_a_shut_door_is_not_listed,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(an_unknown_end_deep_in_a_narrow_passage_is_listed,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(only_frontiers_that_hide_floor_are_open, planner_rig_setup,
                                    planner_rig_teardown),
    cmocka_unit_test_setup_teardown(an_early_end_lists_only_what_was_given_up, planner_rig_setup,
                                    planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_complete_run_lists_a_frontier_that_its_strategy_left,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(each_cause_with_a_significant_place_gives_one_warning,
                                    planner_rig_setup, planner_rig_teardown))
