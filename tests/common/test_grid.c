#include "common/geometry/grid.h"
#include "common/util/random.h"
#include "tests/support/unit.h"

TEST(cells_and_tiles_round_down_below_zero_too)
{
    for (int cell = -40; cell < 40; cell++) {
        assert_int_equal(tile_of(cell), (int)floor(cell / 16.0));
        struct cell back = cell_at(cell_centre((struct cell){cell, -cell}, 0.05), 0.05);
        assert_true(back.x == cell && back.y == -cell);
    }
}

TEST(a_growing_layer_keeps_its_values)
{
    struct random random = random_seeded(1, "growth");
    struct box box = {0};
    struct cell cells[30];
    int *layer = NULL;
    for (int i = 0; i < (int)COUNT_OF(cells); i++) {
        cells[i] = (struct cell){i % 2 ? 9 * i : -9 * i, (int)random_between(&random, -200, 200)};
        struct box grown = box;
        assert_true(box_grow(&grown, box_around(cells[i], 0)));
        assert_true(grown.x0 % TILE_EDGE == 0 && grown.y1 % TILE_EDGE == 0);
        layer = layer_resize(layer, sizeof *layer, box, grown);
        box = grown;
        layer[box_index(box, cells[i])] = i + 1;
    }
    for (int i = 0; i < (int)COUNT_OF(cells); i++)
        layer[box_index(box, cells[i])] -= i + 1;
    FOR_EACH_CELL (c, box)
        assert_true(layer[box_index(box, c)] == 0);
    free(layer);
}

TEST(growth_past_the_limit_changes_nothing)
{
    struct box box = {0, 0, 16, 16}, before = box;
    assert_false(box_grow(&box, box_around((struct cell){320000000, -320000000}, 0)));
    assert_false(box_grow(&box, (struct box){0, 0, 8001, 8001}));
    assert_true(box_equal(box, before));
    assert_true(box_grow(&box, (struct box){0, 0, 7800, 7800}));
}

TEST(a_ray_visits_each_crossed_cell_through_an_edge)
{
    struct random random = random_seeded(1, "rays");
    for (int i = 0; i < 400; i++) {
        double x = random_between(&random, -1, 1), y = random_between(&random, -1, 1);
        double angle = i % 2 ? random_between(&random, -PI, PI) : i * PI / 8;
        struct ray ray =
            ray_from((struct point){x, y}, (struct point){cos(angle), sin(angle)}, 0.05);
        while (ray.entered_m < 2) {
            double middle_m = (ray.entered_m + ray_exit_m(&ray)) / 2;
            struct cell under = cell_at(point_towards((struct point){x, y}, angle, middle_m), 0.05);
            assert_true(under.x == ray.cell.x && under.y == ray.cell.y);
            ray_advance(&ray);
            assert_int_equal(abs(ray.cell.x - under.x) + abs(ray.cell.y - under.y), 1);
        }
    }
}

RUN_TESTS(cmocka_unit_test(cells_and_tiles_round_down_below_zero_too),
          cmocka_unit_test(a_growing_layer_keeps_its_values),
          cmocka_unit_test(growth_past_the_limit_changes_nothing),
          cmocka_unit_test(a_ray_visits_each_crossed_cell_through_an_edge))
