#include "common/util/random.h"
#include "mapper_d/grid/boundariness.h"
#include "mapper_d/grid/occupancy_grid.h"
#include "tests/support/unit.h"
#include "tests/support/vectors.h"

enum { BEAMS = 360, AHEAD = BEAMS / 2 };
#define WALL_X_M 2.01

static struct settings settings;
static struct deskewed_beam beams[BEAMS];

static struct occupancy *empty_map(void)
{
    settings_init(&settings);
    return occupancy_new(&settings);
}

/* Sets all beams. Those that reach a wall along x = wall_x_m hit it; the rest have no return. */
static void face_wall(struct point robot, double wall_x_m)
{
    for (int i = 0; i < BEAMS; i++) {
        double angle = radians(i - AHEAD), range_m = (wall_x_m - robot.x) / cos(angle);
        beams[i] = (struct deskewed_beam){robot, angle, range_m > 0 && range_m < 3.5 ? range_m : 0};
    }
}

static void add_scans(struct occupancy *occupancy, int count)
{
    struct deskewed_scan scan = {{beams, BEAMS}, 0.12, 3.5, beams[0].origin};
    for (int i = 0; i < count; i++)
        assert_true(occupancy_add_scan(occupancy, &scan, 1));
}

static int log_odds_at(const struct occupancy *occupancy, double x, double y)
{
    return map_log_odds(occupancy_map(occupancy), cell_at((struct point){x, y}, 0.05));
}

/* A direct, slow version of the paper's formula. NAN marks a neighbour outside the grid. */
static double by_formula(double own, const double neighbours[9], double weight, double sigma)
{
    double sum = 0, count = 0;
    bool any_free = false;
    for (int i = 0; i < 9; i++) {
        if (i == 4 || isnan(neighbours[i]))
            continue;
        sum += neighbours[i];
        count++;
        any_free |= neighbours[i] < 0;
    }
    return any_free ? boundariness(own, sum / count, weight, sigma) : 0;
}

TEST(boundariness_matches_the_reference_values)
{
    double log_odds[VECTORS_ROWS * VECTORS_COLUMNS], expected[COUNT_OF(log_odds)], around[9];
    vectors_reals(log_odds, COUNT_OF(log_odds), "log_odds");
    vectors_reals(expected, COUNT_OF(expected), "boundariness");
    double weight = vectors_real("w"), sigma = vectors_real("sigma");
    struct box grid = {0, 0, VECTORS_COLUMNS, VECTORS_ROWS};
    FOR_EACH_CELL (c, grid) {
        for (int i = 0; i < 9; i++) {
            struct cell other = {c.x + i % 3 - 1, c.y + i / 3 - 1};
            around[i] = box_contains(grid, other) ? log_odds[box_index(grid, other)] : NAN;
        }
        assert_near(by_formula(around[4], around, weight, sigma), expected[box_index(grid, c)],
                    1e-12);
    }
}

/* Only the inner cells are compared. The tolerance allows for log-odds that are rounded to 1/32. */
TEST(quantized_boundariness_matches_the_reference_values)
{
    double log_odds[VECTORS_ROWS * VECTORS_COLUMNS], expected[COUNT_OF(log_odds)];
    int8_t bytes[COUNT_OF(log_odds)];
    uint8_t result[COUNT_OF(log_odds)] = {0};
    vectors_reals(log_odds, COUNT_OF(log_odds), "log_odds");
    vectors_reals(expected, COUNT_OF(expected), "boundariness");
    for (size_t i = 0; i < COUNT_OF(bytes); i++)
        bytes[i] = (int8_t)lround(log_odds[i] / LOG_ODDS_STEP);
    struct map map = {0.3, {0, 0, VECTORS_COLUMNS, VECTORS_ROWS}, bytes, result};
    struct box inner = box_expanded(map.box, -1);
    struct boundariness_table table;
    boundariness_table_init(&table, vectors_real("w"), vectors_real("sigma"));
    boundariness_update(&table, &map, inner);
    FOR_EACH_CELL (c, inner)
        assert_near(result[box_index(map.box, c)] / 255.0, expected[box_index(map.box, c)], 0.02);
}

static void copy_map(void *copy, const struct message *message)
{
    assert_true(map_apply(copy, message, NULL));
}

static void assert_boundariness_is_fresh(const struct map *copy, const struct map *map)
{
    struct box box = box_expanded(map_known_box(map), 2);
    double around[9];
    FOR_EACH_CELL (c, box) {
        for (int i = 0; i < 9; i++)
            around[i] =
                LOG_ODDS_STEP * map_log_odds(map, (struct cell){c.x + i % 3 - 1, c.y + i / 3 - 1});
        assert_true(map_log_odds(copy, c) == map_log_odds(map, c));
        assert_near(copy->boundariness[box_index(copy->box, c)],
                    255 * by_formula(around[4], around, 0.5, 0.3), 0.501);
    }
}

TEST(published_boundariness_always_equals_a_full_recompute)
{
    struct random random = random_seeded(1, "scans");
    struct occupancy *occupancy = empty_map();
    struct map copy = {0};
    for (int cycle = 0; cycle < 30; cycle++) {
        struct point robot = {random_between(&random, -4, 4), random_between(&random, -4, 4)};
        double range_m = 0;
        for (int i = 0; i < BEAMS; i++) {
            if (random_below(&random, 12) == 0)
                range_m = random_below(&random, 3) ? random_between(&random, 0.2, 3.5) : 0;
            beams[i] = (struct deskewed_beam){robot, radians(i - AHEAD), range_m};
        }
        add_scans(occupancy, 1 + (int)random_below(&random, 3));
        if (random_below(&random, 4) == 0)
            continue;
        occupancy_publish(occupancy, false, 0, &(struct publisher){copy_map, &copy});
        assert_boundariness_is_fresh(&copy, occupancy_map(occupancy));
    }
    map_free(&copy);
    occupancy_free(occupancy);
}

TEST(a_wall_is_thin_and_unbroken_and_the_cells_before_it_are_free)
{
    struct occupancy *occupancy = empty_map();
    face_wall((struct point){0, 0}, WALL_X_M);
    add_scans(occupancy, 1);
    for (int row = -40; row < 40; row++) {
        double y = (row + 0.5) * 0.05;
        assert_true(log_odds_at(occupancy, WALL_X_M, y) > 0);
        assert_true(log_odds_at(occupancy, WALL_X_M - 0.05, y) < 0);
        assert_int_equal(log_odds_at(occupancy, WALL_X_M + 0.05, y), 0);
    }
    occupancy_free(occupancy);
}

TEST(beams_with_no_return_clear_free_space_but_never_erase_a_wall)
{
    struct occupancy *occupancy = empty_map();
    face_wall((struct point){0, 0}, WALL_X_M);
    add_scans(occupancy, 1);
    int wall = log_odds_at(occupancy, WALL_X_M, 0.5);
    face_wall((struct point){0, 0}, 100);
    add_scans(occupancy, 200);
    assert_true(wall > 0);
    assert_int_equal(log_odds_at(occupancy, WALL_X_M, 0.5), wall);
    assert_int_equal(log_odds_at(occupancy, WALL_X_M + 0.3, 0.5), 0);
    assert_true(log_odds_at(occupancy, -3, 0) < 0);
    occupancy_free(occupancy);
}

TEST(a_dark_wall_that_shows_only_from_nearby_stays_once_seen)
{
    struct occupancy *occupancy = empty_map();
    face_wall((struct point){0, 0}, 100);
    add_scans(occupancy, 30);
    face_wall((struct point){1, 0}, WALL_X_M);
    add_scans(occupancy, 10);
    face_wall((struct point){0, 0}, 100);
    add_scans(occupancy, 200);
    assert_true(log_odds_at(occupancy, WALL_X_M, 0.1) > 0);
    occupancy_free(occupancy);
}

TEST(dropouts_do_not_clear_cells_behind_a_wall)
{
    for (int dropouts = 1; dropouts <= 4; dropouts++) {
        struct occupancy *occupancy = empty_map();
        face_wall((struct point){0, 0}, WALL_X_M);
        for (int i = 0; i < dropouts; i++)
            beams[AHEAD + i].range_m = 0;
        add_scans(occupancy, 20);
        for (int row = -10; row < 10; row++)
            assert_int_equal(log_odds_at(occupancy, WALL_X_M + 0.1, row * 0.05), 0);
        occupancy_free(occupancy);
    }
}

TEST(the_filter_is_clamped_so_that_an_opened_door_clears)
{
    struct occupancy *occupancy = empty_map();
    face_wall((struct point){0, 0}, 1.01);
    add_scans(occupancy, 200);
    assert_int_equal(log_odds_at(occupancy, 1.01, 0), lround(3.5 / LOG_ODDS_STEP));
    face_wall((struct point){0, 0}, 3.01);
    add_scans(occupancy, 10);
    assert_true(log_odds_at(occupancy, 1.01, 0) == lround(-2 / LOG_ODDS_STEP));
    occupancy_free(occupancy);
}

RUN_TESTS(cmocka_unit_test(boundariness_matches_the_reference_values),
          cmocka_unit_test(quantized_boundariness_matches_the_reference_values),
          cmocka_unit_test(published_boundariness_always_equals_a_full_recompute),
          cmocka_unit_test(a_wall_is_thin_and_unbroken_and_the_cells_before_it_are_free),
          cmocka_unit_test(beams_with_no_return_clear_free_space_but_never_erase_a_wall),
          cmocka_unit_test(a_dark_wall_that_shows_only_from_nearby_stays_once_seen),
          cmocka_unit_test(dropouts_do_not_clear_cells_behind_a_wall),
          cmocka_unit_test(the_filter_is_clamped_so_that_an_opened_door_clears))
