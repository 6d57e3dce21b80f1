/* What is cleaned from the outline of the final map. The cells are 5 cm wide. */
#include "mapper_d/grid/drawn_returns.h"
#include "mapper_d/grid/occupancy_grid.h"
#include "mapper_d/grid/outline.h"
#include "tests/support/unit.h"

enum { FREE = -50, OCCUPIED = 50, MANY_HITS = 40 };

static struct occupancy *occupancy;

static void fill(struct box box, int log_odds, uint8_t hits)
{
    struct grid_cells *grid = occupancy_cells(occupancy);
    FOR_EACH_CELL (c, box) {
        grid_cells_set(grid, c, log_odds);
        grid_cells_history(grid, c)->hits = hits;
    }
}

static void put(int x, int y, int log_odds, uint8_t hits)
{
    fill(box_around((struct cell){x, y}, 0), log_odds, hits);
}

/* A room whose right wall is at x = 40. */
static void start(void)
{
    struct settings settings;
    settings_init(&settings);
    occupancy = occupancy_new(&settings);
    occupancy_reserve(occupancy, (struct box){0, 0, 80, 40});
    fill((struct box){-1, -1, 41, 41}, OCCUPIED, MANY_HITS);
    fill((struct box){0, 0, 40, 40}, FREE, 0);
}

static void clean(void)
{
    outline_remove_strays(occupancy_cells(occupancy));
    outline_close_pinholes(occupancy_cells(occupancy), 0.21);
}

static int at(int x, int y)
{
    return map_log_odds(occupancy_map(occupancy), (struct cell){x, y});
}

/* The free cells from which a step, also a diagonal one, leads into unknown space. */
static int leaks(void)
{
    int count = 0;
    struct box known = map_known_box(occupancy_map(occupancy));
    FOR_EACH_CELL (c, known) {
        struct box around = box_around(c, 1);
        FOR_EACH_CELL (next, around)
            count += at(c.x, c.y) < 0 && at(next.x, next.y) == 0;
    }
    return count;
}

TEST(a_hole_is_closed_unless_the_robot_would_fit_through)
{
    for (int cells = 1; cells <= 6; cells++) {
        start();
        fill((struct box){40, 10, 41, 10 + cells}, 0, 0);
        put(-1, -1, 0, 0);
        clean();
        assert_int_equal(leaks() == 0, cells <= 4);
        assert_true(at(-1, -1) > 0);
        occupancy_free(occupancy);
    }
}

TEST(a_pocket_of_floor_in_a_thick_wall_gets_no_cap)
{
    start();
    fill((struct box){41, 0, 42, 40}, OCCUPIED, MANY_HITS);
    put(41, 20, FREE, 0);
    clean();
    assert_true(at(41, 20) >= 0);
    for (int y = 18; y <= 22; y++)
        assert_int_equal(at(42, y), 0);
    occupancy_free(occupancy);
}

TEST(a_crack_between_rooms_is_closed_but_a_slit_that_beams_only_passed_is_not)
{
    start();
    fill((struct box){20, 0, 21, 40}, OCCUPIED, MANY_HITS);
    put(20, 10, FREE, 3);
    put(20, 20, FREE, 0);
    fill((struct box){20, 28, 21, 33}, FREE, 3);
    clean();
    assert_true(at(20, 10) > 0);
    assert_int_equal(at(20, 20), FREE);
    for (int y = 28; y < 33; y++)
        assert_int_equal(at(20, y), FREE);
    occupancy_free(occupancy);
}

TEST(a_ray_goes_with_its_end_and_the_wall_is_mended)
{
    start();
    fill((struct box){40, 20, 70, 21}, FREE, 0);
    fill((struct box){55, 19, 59, 23}, FREE, 0);
    put(70, 20, OCCUPIED, 1);
    clean();
    for (int x = 42; x <= 70; x++)
        assert_int_equal(at(x, 20), 0);
    assert_int_equal(leaks(), 0);
    occupancy_free(occupancy);
}

TEST(stray_hits_go_and_a_leg_stays)
{
    start();
    put(10, 10, OCCUPIED, 1);
    put(41, 10, OCCUPIED, 3);
    put(20, 20, OCCUPIED, 4);
    clean();
    assert_int_equal(at(10, 10), 0);
    assert_int_equal(at(41, 10), 0);
    assert_int_equal(at(20, 20), OCCUPIED);
    occupancy_free(occupancy);
}

TEST(a_lone_return_is_drawn_in_front_of_a_wall_but_not_behind_it)
{
    struct deskewed_scan scan = {0}, drawn = {0};
    for (int i = 0; i < 40; i++)
        LIST_ADD(&scan.beams, (struct deskewed_beam){{0, 0}, radians(i), i < 30 ? 2 : 3});
    scan.beams.at[10].range_m = 2.5;
    scan.beams.at[20].range_m = 1;
    drawn_returns_select(&drawn, &scan);
    for (size_t i = 0; i < scan.beams.count; i++)
        assert_near(drawn.beams.at[i].range_m, i == 10 ? -1 : scan.beams.at[i].range_m, 0);
    free(scan.beams.at);
    free(drawn.beams.at);
}

RUN_TESTS(
    cmocka_unit_test(a_pocket_of_floor_in_a_thick_wall_gets_no_cap),
    cmocka_unit_test(a_hole_is_closed_unless_the_robot_would_fit_through),
    cmocka_unit_test(a_crack_between_rooms_is_closed_but_a_slit_that_beams_only_passed_is_not),
    cmocka_unit_test(a_ray_goes_with_its_end_and_the_wall_is_mended),
    cmocka_unit_test(stray_hits_go_and_a_leg_stays),
    cmocka_unit_test(a_lone_return_is_drawn_in_front_of_a_wall_but_not_behind_it))
