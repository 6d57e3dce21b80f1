#include "common/util/random.h"
#include "tests/support/tiles.h"
#include "tests/support/unit.h"

static const int8_t ONE_WALL[TILE_CELLS] = {9};

static void count_requests(void *count, const struct message *message)
{
    *(int *)count += message->topic == TOPIC_RESEND;
}

TEST(tiles_in_any_order_give_the_same_cells_as_a_plain_array)
{
    enum { HALF_WIDTH = 8 * TILE_EDGE };
    static int8_t expected[4 * HALF_WIDTH * HALF_WIDTH];
    struct box all = {-HALF_WIDTH, -HALF_WIDTH, HALF_WIDTH, HALF_WIDTH};
    struct random random = random_seeded(1, "tiles");
    struct map map = {0};
    for (int seq = 1; seq < 300; seq++) {
        struct cell tile = {(int)random_below(&random, 16) - 8, seq * 7 % 16 - 8};
        struct box box = tile_box(tile);
        int8_t cells[TILE_CELLS];
        FOR_EACH_CELL (c, box)
            expected[box_index(all, c)] = cells[box_index(box, c)] =
                (int8_t)((int)random_below(&random, 5) * 60 - 120);
        struct message message = tile_message(seq, 0.05, tile, cells);
        assert_true(map_apply(&map, &message, NULL));
    }
    size_t known = 0;
    FOR_EACH_CELL (c, all) {
        assert_int_equal(map_log_odds(&map, c), expected[box_index(all, c)]);
        known += expected[box_index(all, c)] != 0;
    }
    assert_int_equal(map.known_cells, known);
    map_free(&map);
}

TEST(a_sequence_gap_requests_the_whole_map_and_a_reset_clears_it)
{
    int requests = 0;
    struct publisher out = {count_requests, &requests, "test"};
    struct map map = {0};
    const struct {
        int seq, requests, known;
        bool complete;
    } steps[] = {{1, 0, 1, true}, {2, 0, 2, true}, {4, 1, 3, false}, {1, 1, 1, true}};
    for (int i = 0; i < (int)COUNT_OF(steps); i++) {
        struct message message = tile_message(steps[i].seq, 0.05, (struct cell){i, 0}, ONE_WALL);
        assert_true(map_apply(&map, &message, &out));
        assert_int_equal(requests, steps[i].requests);
        assert_int_equal(map.known_cells, steps[i].known);
        assert_int_equal(map.complete, steps[i].complete);
    }
    map_free(&map);
}

TEST(a_far_tile_or_another_resolution_leaves_the_map_as_it_was)
{
    struct map map = {0};
    struct message message = tile_message(1, 0.05, (struct cell){0, 0}, ONE_WALL);
    assert_true(map_apply(&map, &message, NULL));
    message = tile_message(2, 0.05, (struct cell){20000000, -20000000}, ONE_WALL);
    assert_false(map_apply(&map, &message, NULL));
    message = tile_message(2, 0.1, (struct cell){1, 0}, ONE_WALL);
    assert_false(map_apply(&map, &message, NULL));
    assert_true(box_equal(map_known_box(&map), (struct box){0, 0, 1, 1}));
    map_free(&map);
}

RUN_TESTS(cmocka_unit_test(tiles_in_any_order_give_the_same_cells_as_a_plain_array),
          cmocka_unit_test(a_sequence_gap_requests_the_whole_map_and_a_reset_clears_it),
          cmocka_unit_test(a_far_tile_or_another_resolution_leaves_the_map_as_it_was))
