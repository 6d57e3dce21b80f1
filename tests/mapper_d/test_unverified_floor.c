/* Which floor is taken out of the final map. The maps are drawn by hand, in cells of 5 cm. */
#include "mapper_d/grid/occupancy_grid.h"
#include "mapper_d/grid/unverified_floor.h"
#include "tests/support/unit.h"

enum { FREE = -50, OCCUPIED = 50 };

/* The robot stands in this room. The other boxes lie beyond its wall at x = 40. */
static const struct box ROOM = {0, 0, 40, 40}, BEHIND = {41, 0, 71, 40};

static struct occupancy *occupancy;
static struct cells panes;

static void fill(struct box box, int log_odds, uint16_t flags)
{
    struct grid_cells *grid = occupancy_cells(occupancy);
    FOR_EACH_CELL (c, box) {
        grid_cells_set(grid, c, log_odds);
        grid_cells_history(grid, c)->flags = flags;
    }
}

static void add_room(struct box floor)
{
    fill(box_expanded(floor, 1), OCCUPIED, CELL_MEASURED);
    fill(floor, FREE, CELL_MEASURED);
}

static void start(void)
{
    struct settings settings;
    settings_init(&settings);
    occupancy = occupancy_new(&settings);
    occupancy_reserve(occupancy, (struct box){0, 0, 80, 40});
    panes = (struct cells){0};
    add_room(ROOM);
}

static void stop(void)
{
    occupancy_free(occupancy);
    free(panes.at);
}

static struct unverified_floor finish(void)
{
    struct points track = {&(struct point){0.5, 1}, 1};
    struct floor_evidence evidence = {&track, &panes, &panes, 0.105};
    return unverified_floor_remove(occupancy_cells(occupancy), &evidence);
}

static int log_odds_at(int x, int y)
{
    return map_log_odds(occupancy_map(occupancy), (struct cell){x, y});
}

static void open_wall(int cells, uint16_t flags)
{
    fill((struct box){40, 10, 41, 10 + cells}, FREE, flags);
}

TEST(a_room_behind_a_touched_pane_goes_with_its_walls)
{
    start();
    add_room(BEHIND);
    open_wall(20, CELL_MEASURED);
    for (int y = 10; y < 30; y++)
        LIST_ADD(&panes, (struct cell){40, y});
    assert_near(finish().removed_m2, 3, 0.01);
    assert_int_equal(log_odds_at(55, 20), 0);
    assert_int_equal(log_odds_at(71, 20), 0);
    assert_int_equal(log_odds_at(39, 39), FREE);
    assert_int_equal(log_odds_at(40, 5), OCCUPIED);
    stop();
}

TEST(a_room_behind_glass_stays_if_it_has_a_door)
{
    for (int door = 0; door <= 1; door++) {
        start();
        add_room(BEHIND);
        fill((struct box){40, 0, 41, 40}, OCCUPIED, CELL_MEASURED | CELL_GLASS);
        open_wall(16 * door, CELL_MEASURED);
        finish();
        assert_int_equal(log_odds_at(55, 20), door ? FREE : 0);
        stop();
    }
}

TEST(a_room_that_was_measured_before_its_door_shut_stays)
{
    start();
    add_room(BEHIND);
    assert_near(finish().removed_m2, 0, 0);
    stop();
}

TEST(a_fan_through_narrow_gaps_goes)
{
    for (int gap = 0; gap <= 8; gap += 4) {
        start();
        fill(BEHIND, FREE, CELL_PRESUMED);
        open_wall(gap, CELL_PRESUMED);
        fill((struct box){40, 25, 41, 25 + gap}, FREE, CELL_PRESUMED);
        assert_near(finish().doubtful_m2, 0, 0);
        assert_int_equal(log_odds_at(55, 20), 0);
        assert_int_equal(log_odds_at(39, 12), FREE);
        stop();
    }
}

TEST(a_fan_through_a_doorway_goes_and_is_reported)
{
    start();
    fill(BEHIND, FREE, CELL_PRESUMED);
    open_wall(16, CELL_PRESUMED);
    struct unverified_floor floor = finish();
    assert_int_equal(log_odds_at(55, 20), 0);
    assert_near(floor.doubtful_m2, 3, 0.1);
    assert_true(box_contains(BEHIND, cell_at(floor.place, 0.05)));
    stop();
}

TEST(measured_floor_that_was_only_glimpsed_through_a_gap_goes)
{
    for (int gap = 2; gap <= 16; gap += 14) {
        start();
        fill(BEHIND, FREE, CELL_MEASURED);
        open_wall(gap, CELL_MEASURED);
        finish();
        assert_int_equal(log_odds_at(55, 20), gap == 2 ? 0 : FREE);
        stop();
    }
}

TEST(a_fan_goes_although_the_robot_stands_at_its_tip)
{
    start();
    fill(BEHIND, FREE, CELL_PRESUMED);
    open_wall(16, CELL_PRESUMED);
    fill((struct box){11, 1, 40, 39}, 0, 0);
    fill((struct box){11, 19, 40, 22}, FREE, CELL_PRESUMED);
    finish();
    assert_int_equal(log_odds_at(55, 20), 0);
    stop();
}

TEST(a_wedge_between_measured_floor_ends_at_the_wall)
{
    start();
    fill((struct box){16, 10, 51, 20}, FREE, CELL_PRESUMED);
    finish();
    assert_int_equal(log_odds_at(30, 15), FREE);
    assert_int_equal(log_odds_at(42, 15), 0);
    stop();
}

TEST(the_middle_of_a_hall_stays_without_doubt)
{
    start();
    fill((struct box){18, 5, 35, 35}, FREE, CELL_PRESUMED);
    struct unverified_floor floor = finish();
    assert_near(floor.removed_m2 + floor.doubtful_m2, 0, 0);
    assert_int_equal(log_odds_at(25, 20), FREE);
    stop();
}

RUN_TESTS(cmocka_unit_test(a_room_behind_a_touched_pane_goes_with_its_walls),
          cmocka_unit_test(a_room_behind_glass_stays_if_it_has_a_door),
          cmocka_unit_test(a_room_that_was_measured_before_its_door_shut_stays),
          cmocka_unit_test(a_fan_through_narrow_gaps_goes),
          cmocka_unit_test(a_fan_through_a_doorway_goes_and_is_reported),
          cmocka_unit_test(measured_floor_that_was_only_glimpsed_through_a_gap_goes),
          cmocka_unit_test(a_fan_goes_although_the_robot_stands_at_its_tip),
          cmocka_unit_test(a_wedge_between_measured_floor_ends_at_the_wall),
          cmocka_unit_test(the_middle_of_a_hall_stays_without_doubt))
