/* Tests the prediction of the floor behind a frontier, on painted maps. */
#include "common/map/floor_prediction.h"
#include "common/map/visibility.h"
#include "tests/support/painted_costmap.h"
#include "tests/support/unit.h"

static struct painted_map painted_map;

struct outcome {
    struct predicted_region region;
    struct point deepest;
    float min_chance;
};

/* The painted map must have one unknown region. */
static struct outcome predict(const struct map *true_floor)
{
    struct settings settings;
    struct costmap costmap;
    struct cells frontier = {0};
    struct floor_prediction prediction = {0};
    settings_init(&settings);
    painted_map_to_costmap(&painted_map, &settings, &costmap);
    costmap.true_floor = true_floor;
    FOR_EACH_CELL (c, costmap.map.box)
        if (costmap_is_frontier_at(&costmap, box_index(costmap.map.box, c)))
            LIST_ADD(&frontier, c);
    assert_true(frontier.count > 0);
    floor_prediction_compute(&prediction, &costmap, &frontier);
    const struct predicted_cell *deepest = prediction.cells.at;
    for (size_t seed = 0; seed < frontier.count; seed++)
        deepest = floor_prediction_deeper(&prediction, deepest, seed);
    for (size_t i = 0; i < frontier.count; i++)
        assert_false(floor_prediction_is_speck(prediction.regions[i]));
    struct outcome outcome = {prediction.regions[frontier.count / 2],
                              cell_centre(deepest->cell, costmap.map.resolution_m), 1};
    for (size_t i = 0; i < prediction.cells.count; i++) {
        assert_int_equal(map_log_odds(&costmap.map, prediction.cells.at[i].cell), 0);
        outcome.min_chance = fminf(outcome.min_chance, prediction.cells.at[i].chance);
    }
    floor_prediction_free(&prediction);
    costmap_free(&costmap);
    free(frontier.at);
    return outcome;
}

/* Hides the room's corner at (8, 8), with its walls. */
static void hide_corner(double leg_m)
{
    painted_map_init(&painted_map);
    for (int row = 0; row * 0.05 < leg_m; row++)
        painted_map_fill(&painted_map, 8 - 0.05 * row, 8 - leg_m + 0.05 * row, 8, 8,
                         PAINTED_UNKNOWN);
}

TEST(two_continued_walls_close_a_corner)
{
    hide_corner(2);
    struct outcome outcome = predict(NULL);
    assert_int_equal(outcome.region.bounds, REGION_CONTINUED);
    assert_near(outcome.region.area_m2, 1.7, 0.35);
    assert_near(distance(outcome.deepest, (struct point){7.9, 7.9}), 0, 0.2);
}

TEST(a_small_corner_may_still_have_a_door)
{
    hide_corner(0.6);
    assert_int_not_equal(predict(NULL).region.bounds, REGION_ENCLOSED);
}

TEST(parallel_walls_leave_the_floor_open_and_its_chance_falls)
{
    painted_map_init(&painted_map);
    painted_map_fill(&painted_map, 5, 0, 8, 8, PAINTED_UNKNOWN);
    struct outcome outcome = predict(NULL);
    assert_int_equal(outcome.region.bounds, REGION_OPEN);
    assert_near(outcome.deepest.x, 7, 0.1);
    assert_near(outcome.min_chance, 0.5, 0.1);
}

TEST(no_wall_is_continued_across_a_doorway)
{
    painted_map_init(&painted_map);
    painted_map_fill(&painted_map, 4, 0, 8, 8, PAINTED_UNKNOWN);
    painted_map_fill(&painted_map, 4.1, 0, 4.2, 3.6, PAINTED_WALL);
    painted_map_fill(&painted_map, 4.1, 4.4, 4.2, 8, PAINTED_WALL);
    assert_int_equal(predict(NULL).region.bounds, REGION_OPEN);
}

TEST(a_shadow_in_known_floor_is_enclosed)
{
    painted_map_init(&painted_map);
    painted_map_fill(&painted_map, 3, 3, 4, 3.5, PAINTED_UNKNOWN);
    struct outcome outcome = predict(NULL);
    assert_int_equal(outcome.region.bounds, REGION_ENCLOSED);
    assert_near(outcome.region.area_m2, 0.5, 1e-9);
    assert_near(outcome.min_chance, 1, 0);
}

TEST(a_frontier_cell_that_touches_the_rest_at_a_corner_shares_its_region)
{
    painted_map_init(&painted_map);
    painted_map_fill(&painted_map, 3, 3, 4, 4, PAINTED_UNKNOWN);
    painted_map_fill(&painted_map, 4, 4, 4.05, 4.05, PAINTED_UNKNOWN);
    assert_near(predict(NULL).region.area_m2, 1.0025, 1e-9);
}

TEST(an_oracle_predicts_the_true_floor)
{
    static int8_t cells[PAINTED_SIDE_CELLS][PAINTED_SIDE_CELLS];
    for (int y = 0; y < PAINTED_SIDE_CELLS; y++)
        memset(cells[y], -1, 120); /* the floor ends at x = 6 m */
    struct map truth = {0.05, {0, 0, PAINTED_SIDE_CELLS, PAINTED_SIDE_CELLS}, (int8_t *)cells};
    painted_map_init(&painted_map);
    painted_map_fill(&painted_map, 5, 0, 8, 8, PAINTED_UNKNOWN);
    struct outcome outcome = predict(&truth);
    assert_int_equal(outcome.region.bounds, REGION_ENCLOSED);
    assert_near(outcome.region.area_m2, 8, 0.2);
}

RUN_TESTS(cmocka_unit_test(a_frontier_cell_that_touches_the_rest_at_a_corner_shares_its_region),
          cmocka_unit_test(two_continued_walls_close_a_corner),
          cmocka_unit_test(a_small_corner_may_still_have_a_door),
          cmocka_unit_test(parallel_walls_leave_the_floor_open_and_its_chance_falls),
          cmocka_unit_test(no_wall_is_continued_across_a_doorway),
          cmocka_unit_test(a_shadow_in_known_floor_is_enclosed),
          cmocka_unit_test(an_oracle_predicts_the_true_floor))
