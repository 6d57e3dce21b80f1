/* Frontier segments, the estimates of what lies behind them, and the roadmap to them. */
#include "planner_d/frontier/narrow_openings.h"
#include "planner_d/frontier/small_frontiers.h"
#include "planner_d/frontier/unknown_estimate.h"
#include "planner_d/search/roadmap.h"
#include "tests/support/planner_rig.h"
#include "tests/support/unit.h"

static struct context *const context = &planner_rig.mission.context;

/* Returns how many segments lie in that range of y, and checks that all are in order. */
static size_t count_segments(double y0, double y1, size_t max_count)
{
    struct frontier frontier = {0};
    struct frontier_segments segments = {0};
    size_t count = 0;
    planner_rig_send_map();
    frontier_find(context, INFINITY, &frontier);
    segments_find(context, &frontier, max_count, &segments);
    for (size_t i = 0; i < segments.count; i++) {
        count += segments.at[i].position.y > y0 && segments.at[i].position.y < y1;
        assert_true(i == 0 ||
                    segments.at[i - 1].middle.path_cost_m <= segments.at[i].middle.path_cost_m);
    }
    free(frontier.at);
    free(segments.at);
    return count;
}

/* Whether the filter keeps a segment at (6, 4). */
static bool is_kept(double length_m, double path_cost_m)
{
    struct frontier_segment segment = {
        .middle.path_cost_m = path_cost_m, .position = {6, 4}, .cluster_length_m = length_m};
    struct frontier_segments segments = {&segment, 1};
    small_frontiers_filter(context, &segments);
    return segments.count == 1;
}

TEST(a_long_frontier_is_split_and_the_nearest_segments_are_kept)
{
    planner_rig_paint(4, 0.1, 8, 7.9, PAINTED_UNKNOWN);
    assert_in_range(count_segments(0, 8, 48), 3, 6);
    assert_int_equal(count_segments(3.5, 4.5, 1), 1);
    assert_int_equal(count_segments(0, 8, 2), 2);
}

TEST(a_speck_of_unknown_is_not_worth_a_visit)
{
    planner_rig_paint(3, 3, 3.2, 3.2, PAINTED_UNKNOWN);
    assert_int_equal(count_segments(0, 8, 48), 0);
    planner_rig_paint(3, 3, 3.4, 3.4, PAINTED_UNKNOWN);
    assert_int_equal(count_segments(0, 8, 48), 1);
}

TEST(a_distant_small_frontier_is_kept_only_if_the_robot_was_near_it)
{
    planner_rig_send_map();
    assert_true(is_kept(1, 20));
    assert_false(is_kept(0.2, 20));
    assert_true(is_kept(0.2, 2));
    assert_true(is_kept(0.2, 20));
}

TEST(a_small_frontier_is_forgotten_only_when_a_search_finds_it_gone)
{
    planner_rig_send_map();
    assert_true(is_kept(0.2, 2));
    small_frontiers_filter(context, &(struct frontier_segments){0});
    assert_int_equal(context->small_frontiers.count, 1);
    dijkstra_expand(&context->search, SIZE_MAX);
    small_frontiers_filter(context, &(struct frontier_segments){0});
    assert_false(is_kept(0.2, 20));
}

TEST(an_enclosed_unknown_area_is_measured_and_a_large_one_is_unbounded)
{
    planner_rig_paint(1, 1, 2, 2.5, PAINTED_UNKNOWN);
    planner_rig_paint(5, 5, 7, 7, PAINTED_UNKNOWN);
    planner_rig_send_map();
    assert_near(unknown_estimate_enclosed_m2(&context->costmap, planner_rig_cell(1.02, 2)), 1.5,
                1e-9);
    assert_true(isinf(unknown_estimate_enclosed_m2(&context->costmap, planner_rig_cell(5.02, 6))));
}

TEST(the_roadmap_leads_through_the_doorway_to_the_nearest_node_of_a_target)
{
    struct roadmap roadmap = {0};
    planner_rig_divide(1);
    planner_rig_paint(0, 6, 4, 6.1, PAINTED_WALL);
    planner_rig_send_map();
    dijkstra_expand(&context->search, SIZE_MAX);
    assert_true(roadmap_build(&roadmap, &context->search));
    assert_int_equal(roadmap_node_at(&roadmap, (struct point){2, 7}), NO_NODE);
    int node = roadmap_node_at(&roadmap, (struct point){3.3, 1});
    int behind_wall = roadmap_node_at(&roadmap, (struct point){4.8, 1});
    int behind_door = roadmap_node_at(&roadmap, (struct point){6, 4});
    roadmap_add_to_target(&roadmap, behind_wall, 0);
    roadmap_add_to_target(&roadmap, behind_wall, 1);
    roadmap_add_to_target(&roadmap, behind_door, 1);
    roadmap_solve(&roadmap);
    assert_int_equal(roadmap_end_node(&roadmap, node, 1), behind_door);
    assert_near(roadmap_distance_m(&roadmap, node, 0), 6.3, 0.8);
    for (size_t steps = 0; node != behind_wall; steps++) {
        struct point from = roadmap.nodes.at[node].position;
        node = roadmap_next(&roadmap, node, 0);
        assert_true(steps < roadmap.nodes.count);
        assert_true(
            map_line_of_sight(&context->costmap.map, from, roadmap.nodes.at[node].position));
    }
    assert_int_equal(roadmap_next(&roadmap, node, 0), node);
    roadmap_free(&roadmap);
}

TEST(a_distant_small_frontier_is_kept_once_it_is_admitted)
{
    struct cell c = planner_rig_cell(6, 4);
    planner_rig_send_map();
    small_frontiers_admit(context, &(struct cells){&c, 1});
    assert_true(is_kept(0.2, 20));
}

/* Paints unknown space behind a gap in the dividing wall, and counts the cells that deserve a look.
 */
static size_t count_opening_cells(double gap_m, bool *fits_tightly)
{
    planner_rig_divide(gap_m);
    planner_rig_paint(4.4, 0, 8, 8, PAINTED_UNKNOWN);
    planner_rig_send_map();
    dijkstra_expand(&context->search, SIZE_MAX);
    struct frontier frontier = {0};
    frontier_find_settled(context, &frontier);
    assert_int_equal(frontier.count, 0);
    *fits_tightly = narrow_openings_add(context, &frontier);
    for (size_t i = 0; i < frontier.count; i++)
        assert_true(dijkstra_is_settled(&context->search, frontier.at[i].approach));
    free(frontier.at);
    return frontier.count;
}

TEST(a_gap_that_looks_too_narrow_is_a_frontier_until_it_was_seen_from_close_by)
{
    bool fits_tightly;
    assert_int_equal(count_opening_cells(0.1, &fits_tightly), 0);
    assert_true(count_opening_cells(0.2, &fits_tightly) > 0);
    assert_false(fits_tightly);
    driven_path_add(&context->driven, 0, (struct pose){2, 4, 0});
    assert_true(count_opening_cells(0.2, &fits_tightly) > 0);
    driven_path_add(&context->driven, 1, (struct pose){3, 4, 0});
    assert_int_equal(count_opening_cells(0.2, &fits_tightly), 0);
}

TEST(a_gap_that_the_tight_clearance_would_pass_is_reported)
{
    planner_rig_divide(0.2);
    planner_rig_paint(4, 4.1, 4.1, 4.15, PAINTED_FREE);
    planner_rig_paint(4.4, 0, 8, 8, PAINTED_UNKNOWN);
    planner_rig_send_map();
    dijkstra_expand(&context->search, SIZE_MAX);
    struct frontier frontier = {0};
    assert_true(narrow_openings_add(context, &frontier));
    free(frontier.at);
}

RUN_TESTS(
    cmocka_unit_test_setup_teardown(
        a_gap_that_looks_too_narrow_is_a_frontier_until_it_was_seen_from_close_by,
        planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_gap_that_the_tight_clearance_would_pass_is_reported,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_distant_small_frontier_is_kept_once_it_is_admitted,
                                    planner_rig_setup, planner_rig_teardown),

    cmocka_unit_test_setup_teardown(a_long_frontier_is_split_and_the_nearest_segments_are_kept,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_speck_of_unknown_is_not_worth_a_visit, planner_rig_setup,
                                    planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_distant_small_frontier_is_kept_only_if_the_robot_was_near_it,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(a_small_frontier_is_forgotten_only_when_a_search_finds_it_gone,
                                    planner_rig_setup, planner_rig_teardown),
    cmocka_unit_test_setup_teardown(
        an_enclosed_unknown_area_is_measured_and_a_large_one_is_unbounded, planner_rig_setup,
        planner_rig_teardown),
    cmocka_unit_test_setup_teardown(
        the_roadmap_leads_through_the_doorway_to_the_nearest_node_of_a_target, planner_rig_setup,
        planner_rig_teardown))
