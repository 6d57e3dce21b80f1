/* What the planner remembers about places, and how that moves with a loop closure. */
#include "planner_d/frontier/frontier.h"
#include "tests/support/planner_rig.h"
#include "tests/support/unit.h"

static struct planner_rig *const rig = &planner_rig;
static struct context *const context = &planner_rig.mission.context;
static struct driven_path *const driven = &planner_rig.mission.context.driven;

/* Drives along y = 4.025, through the doorway, with a pose every 10 cm from x = 1 to x = 7. */
static void drive_across(void)
{
    for (int i = 0; i <= 60; i++)
        assert_true(driven_path_add(driven, i, (struct pose){1 + 0.1 * i, 4.025, 0}));
}

static bool reaches_the_far_room(void)
{
    planner_rig_send_map();
    return dijkstra_expand_to(&context->search, planner_rig_cell(6, 6));
}

/* A loop closure that moves the poses beyond x = 4 by `correction`, and leaves the others. */
static void correct_the_far_half(struct pose correction)
{
    for (size_t i = 0; i < driven->count; i++) {
        struct pose p = pose_compose(correction, driven->at[i].pose);
        int64_t stamp_ns = driven->at[i].stamp_ns;
        if (driven->at[i].pose.x > 4)
            driven_path_on_trajectory(
                driven,
                &(struct trajectory_message){{&stamp_ns, 1}, {&p.x, 1}, {&p.y, 1}, {&p.yaw, 1}});
    }
}

static void paint_a_narrow_gap(void)
{
    planner_rig_divide(0);
    planner_rig_paint(4, 3.9, 4.1, 4.15, PAINTED_FREE);
    assert_false(reaches_the_far_room());
}

TEST(a_driven_gap_stays_passable_until_something_stands_in_it)
{
    paint_a_narrow_gap();
    drive_across();
    driven_path_mark(driven, 0, &(struct points){0}, &context->costmap);
    assert_true(reaches_the_far_room());
    planner_rig_paint(4, 4.05, 4.05, 4.1, PAINTED_WALL);
    assert_false(reaches_the_far_room());
}

TEST(the_path_at_a_contact_is_not_kept_passable)
{
    paint_a_narrow_gap();
    drive_across();
    driven_path_mark(driven, 0, &(struct points){0}, &context->costmap);
    driven_path_mark(driven, 0, &(struct points){&(struct point){4, 4}, 1}, &context->costmap);
    assert_false(reaches_the_far_room());
}

TEST(a_jump_of_the_pose_does_not_count_as_driven)
{
    paint_a_narrow_gap();
    assert_true(driven_path_add(driven, 0, (struct pose){3.7, 4.025, 0}));
    assert_false(driven_path_add(driven, 1, (struct pose){3.71, 4.025, 0}));
    assert_true(driven_path_add(driven, 2, (struct pose){4.4, 4.025, 0}));
    driven_path_mark(driven, 0, &(struct points){0}, &context->costmap);
    assert_false(reaches_the_far_room());
}

TEST(points_move_and_turn_with_the_nearest_pose)
{
    struct pose correction = {0.3, -0.2, 0.1};
    struct point near = {2, 5}, far = {6, 5}, both[] = {near, far};
    drive_across();
    correct_the_far_half(correction);
    driven_path_correct_points(driven, &(struct points){both, 2});
    assert_near(distance(both[0], near), 0, 1e-9);
    assert_near(distance(both[1], point_from_frame(correction, far)), 0, 1e-9);

    driven_path_apply_corrections(driven);
    driven_path_correct_points(driven, &(struct points){both, 2});
    assert_near(distance(both[1], point_from_frame(correction, far)), 0, 1e-9);
}

TEST(a_turned_layer_has_no_holes)
{
    struct box box = {0, 0, 160, 160}, patch = box_around(planner_rig_cell(6, 4), 8);
    struct pose correction = {0.4, -0.6, 0.2};
    uint8_t *layer = xcalloc(box_cells(box), 1);
    FOR_EACH_CELL (c, patch)
        layer[box_index(box, c)] = 7;
    drive_across();
    correct_the_far_half(correction);
    layer = driven_path_correct_layer(driven, layer, box, 0.05);
    struct box moved =
        box_around(cell_at(point_from_frame(correction, (struct point){6, 4}), 0.05), 5);
    FOR_EACH_CELL (c, moved)
        assert_int_equal(layer[box_index(box, c)], 7);
    assert_int_equal(layer[box_index(box, planner_rig_cell(6.3, 3.7))], 0);
    free(layer);
}

TEST(three_failures_blacklist_a_cell_and_it_is_listed_while_unknown)
{
    struct cell c = planner_rig_cell(6.02, 4.02);
    planner_rig_paint(6, 0.1, 8, 7.9, PAINTED_UNKNOWN);
    planner_rig_send_map();
    for (int failures = 0; failures < 3; failures++) {
        assert_true(frontier_is_open(context, c));
        assert_false(context->blacklist_changed);
        context_add_failure(context, c);
    }
    assert_false(frontier_is_open(context, c));
    assert_true(context->blacklist_changed);
    assert_true(context_is_blacklisted(context, planner_rig_cell(100, 100)));
    context_list_blacklist(context, &rig->blacklist);
    assert_int_equal(rig->blacklist.count, 1);
    assert_near(distance(rig->blacklist.at[0], (struct point){6.025, 4.025}), 0, 1e-9);

    painted_map_init(&rig->map);
    planner_rig_send_map();
    rig->blacklist.count = 0;
    context_list_blacklist(context, &rig->blacklist);
    assert_int_equal(rig->blacklist.count, 0);
}

TEST(the_blacklist_and_the_small_frontiers_move_with_a_loop_closure)
{
    struct cell near = planner_rig_cell(2.02, 5.02), far = planner_rig_cell(6.02, 5.02);
    planner_rig_send_map();
    drive_across();
    context_blacklist(context, near);
    context_blacklist(context, far);
    LIST_ADD(&context->small_frontiers, (struct point){6, 3});
    context->blacklist_changed = false;
    correct_the_far_half((struct pose){0, 0.5, 0});
    context_follow_map(context);
    assert_true(context_is_blacklisted(context, near));
    assert_false(context_is_blacklisted(context, far));
    assert_true(context_is_blacklisted(context, planner_rig_cell(6.02, 5.52)));
    assert_near(context->small_frontiers.at[0].y, 3.5, 1e-9);
    assert_true(context->blacklist_changed);
}

TEST(retracing_the_track_leaves_out_an_excursion)
{
    const struct point corners[] = {{0, 0}, {1, 0}, {1, 0.5}, {1, 0}, {2, 0}};
    struct driven_path path = {0};
    struct poses route = {0};
    for (size_t i = 1; i < COUNT_OF(corners); i++) {
        for (int step = 0; step < 100; step++) {
            struct point p = point_lerp(corners[i - 1], corners[i], step / 100.0);
            driven_path_add(&path, 0, (struct pose){p.x, p.y, 0});
        }
    }
    driven_path_retrace(&path, path.count - 1, 1.5, &route);
    for (size_t i = 0; i < route.count; i++)
        assert_true(route.at[i].y < 0.15);
    assert_near(route.at[route.count - 1].x, 0.45, 0.15);
    free(route.at);
    free(path.at);
}

RUN_TESTS(
    cmocka_unit_test_setup_teardown(retracing_the_track_leaves_out_an_excursion, planner_rig_setup,
                                    planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_driven_gap_stays_passable_until_something_stands_in_it,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(the_path_at_a_contact_is_not_kept_passable, planner_rig_setup,
                                    planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_jump_of_the_pose_does_not_count_as_driven, planner_rig_setup,
                                    planner_rig_teardown),
    cmocka_unit_test_setup_teardown(points_move_and_turn_with_the_nearest_pose, planner_rig_setup,
                                    planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_turned_layer_has_no_holes, planner_rig_setup,
                                    planner_rig_teardown),
    cmocka_unit_test_setup_teardown(three_failures_blacklist_a_cell_and_it_is_listed_while_unknown,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(the_blacklist_and_the_small_frontiers_move_with_a_loop_closure,
                                    planner_rig_setup, planner_rig_teardown))
