#include "tools/lib/results/unreached_floor.h"

#include "tests/support/unit.h"
#include "tools/lib/results/out_folder.h"

#include <png.h>
#include <string.h>

enum { WALL_X = 40 };
static const struct cell NEAR_CORNER = {0, 0}, AT_THE_WALL = {WALL_X - 1, 3}, FAR_CORNER = {79, 39};

/* A room of 4 x 2 m, split by glass with a gap in the middle. The robot is on the left, and the
 * planner gave up on a place on the right. */
static struct run_state split_room(int gap_cells)
{
    struct run_state run_state = {.map = {0.05, {-32, -32, 112, 80}}, .robot_radius_m = 0.124};
    struct map *map = &run_state.map;
    map->log_odds = xcalloc(box_cells(map->box), 1);
    map->boundariness = xcalloc(box_cells(map->box), 1);
    struct box floor = {0, 0, 80, 40}, walls = box_expanded(floor, 1);
    FOR_EACH_CELL (c, walls) {
        bool is_glass = c.x == WALL_X && (c.y < 18 || c.y >= 18 + gap_cells);
        map->log_odds[box_index(map->box, c)] = (int8_t)(!box_contains(floor, c) ? 50
                                                         : is_glass              ? CONTACT_LOG_ODDS
                                                                                 : -50);
    }
    LIST_ADD(&run_state.trajectory, (struct stamped_pose){0, {0.5, 1}});
    LIST_ADD(&run_state.unreached, (struct reported_place){{2.3, 1}, CAUSE_HIDDEN_OBSTACLE});
    return run_state;
}

static bool is_unreached(const struct run_state *run_state, struct cell c)
{
    struct map shown;
    bool *floor = unreached_floor_find(run_state, &shown);
    map_free(&shown);
    bool unreached = floor && floor[box_index(run_state->map.box, c)];
    free(floor);
    return unreached;
}

TEST(floor_is_unreached_only_behind_a_gap_that_the_robot_does_not_fit)
{
    for (int gap_cells = 0; gap_cells <= 8; gap_cells += 4) {
        struct run_state run_state = split_room(gap_cells);
        assert_int_equal(is_unreached(&run_state, FAR_CORNER), gap_cells < 8);
        assert_false(is_unreached(&run_state, NEAR_CORNER));
        assert_false(is_unreached(&run_state, AT_THE_WALL));
        run_state.unreached.count = 0;
        assert_false(is_unreached(&run_state, FAR_CORNER));
        run_state_free(&run_state);
    }
}

static void draw_keep_out(struct run_state *run_state)
{
    struct zones_message zones = {"[[-0.1, -0.1], [5, -0.1], [5, 3], [-0.1, 3]]",
                                  "[[1.8, 0.5], [2.2, 0.5], [2.2, 1.5], [1.8, 1.5]]"};
    run_state_update(run_state, &(struct message){TOPIC_ZONES, .zones = zones}, NULL);
}

TEST(a_zone_closes_a_gap)
{
    struct run_state run_state = split_room(8);
    draw_keep_out(&run_state);
    assert_true(is_unreached(&run_state, FAR_CORNER));
    assert_false(is_unreached(&run_state, NEAR_CORNER));
    run_state_free(&run_state);
}

static int count_pixels(const struct run_state *run_state, const char *rgb)
{
    char *bytes;
    size_t size;
    FILE *out = open_memstream(&bytes, &size);
    run_state_write_png(run_state, out);
    fclose(out);
    png_image image = {.version = PNG_IMAGE_VERSION};
    assert_true(png_image_begin_read_from_memory(&image, bytes, size));
    image.format = PNG_FORMAT_RGB;
    size_t pixels = (size_t)image.width * image.height;
    char *values = xcalloc(pixels, 3);
    assert_true(png_image_finish_read(&image, NULL, values, 0, NULL));
    int count = 0;
    for (size_t i = 0; i < pixels; i++)
        count += memcmp(values + 3 * i, rgb, 3) == 0;
    free(values);
    free(bytes);
    return count;
}

TEST(the_picture_shows_contacts_zones_and_unreached_floor)
{
    const char *contact = "\xd6\x00\xaa",
               *later[] = {"\xff\xe8\xa3", "\xf0\x6e\x6e", "\x82\x50\xdf"};
    struct run_state run_state = split_room(8);
    assert_true(count_pixels(&run_state, contact) >= 32 * 8 * 8);
    for (size_t i = 0; i < COUNT_OF(later); i++)
        assert_int_equal(count_pixels(&run_state, later[i]), 0);
    draw_keep_out(&run_state);
    for (size_t i = 0; i < COUNT_OF(later); i++)
        assert_true(count_pixels(&run_state, later[i]) > 1000);
    run_state_free(&run_state);
}

RUN_TESTS(cmocka_unit_test(floor_is_unreached_only_behind_a_gap_that_the_robot_does_not_fit),
          cmocka_unit_test(a_zone_closes_a_gap),
          cmocka_unit_test(the_picture_shows_contacts_zones_and_unreached_floor))
