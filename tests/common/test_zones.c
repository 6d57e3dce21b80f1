#include "common/geometry/zones.h"

#include "tests/support/unit.h"

#include <string.h>

#define ROOM "[[0, 0], [10, 0], [10, 10], [0, 10]]"
#define ELL "[[2, 2], [6, 2], [6, 3], [3, 3], [3, 6], [2, 6]]"

static struct zones parsed(const char *boundary, const char *keep_out)
{
    struct zones zones;
    struct error error;
    assert_true(zones_parse(&zones, boundary, keep_out, &error));
    return zones;
}

TEST(one_polygon_or_a_list_of_polygons_is_parsed)
{
    assert_int_equal(parsed("", " [ ] ").count, 0);
    assert_int_equal(parsed(ROOM, "[" ELL ", " ELL "]").count, 3);
    assert_int_equal(parsed("[" ROOM "]", ELL).boundaries, 1);
    assert_near(parsed("", "[[-1e0,+.5],[1,0],[1,1]]").polygons[0].corners[0].y, 0.5, 0);
}

TEST(invalid_text_leaves_the_zones_unchanged)
{
    const char *const bad[] = {"[",
                               "[[]]",
                               "[1, 2]",
                               "[[0, 0], [1, 1]]",
                               "[[0, 0], [1, 0], [1, 1]]]",
                               "[[[0, 0], [1, 0], [1, 1]]",
                               "[[0, 0], [1, 0], [1, nan]]",
                               "[[0, 0], [1, 0], [1, 2000]]",
                               "[[0, 0, 0], [1, 0, 0], [1, 1, 0]]",
                               "[[0, 0], [1, 1], [2, 2]]",
                               "[[1, 1], [1, 1], [1, 1]]",
                               "stairs"};
    struct zones zones = parsed(ROOM, ELL);
    struct error error;
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(zones_parse(&zones, "", bad[i], &error));
    assert_int_equal(zones.count, 2);
}

TEST(each_violated_zone_sets_its_bit)
{
    struct zones zones = parsed(ROOM, ELL);
    assert_int_equal(zones_violated(&zones, (struct point){5, 5}), 0);
    assert_int_equal(zones_violated(&zones, (struct point){-1, 3}), 1);
    assert_int_equal(zones_violated(&zones, (struct point){2.5, 3}), 2);
}

TEST(a_start_that_violates_a_zone_is_refused)
{
    struct error error;
    assert_true(zones_check_start(ROOM, ELL, (struct point){5, 5}, &error));
    assert_false(zones_check_start(ROOM, ELL, (struct point){-1, 5}, &error));
    assert_non_null(strstr(error.text, "outside mission.boundary"));
    assert_false(zones_check_start(ROOM, ELL, (struct point){2.5, 5}, &error));
    assert_non_null(strstr(error.text, "inside mission.keep_out"));
}

TEST(edge_points_have_no_gap_within_the_radius)
{
    struct zones zones = parsed("[[0, 0], [900, 0], [900, 90], [0, 90]]", "");
    struct points edge = {0};
    zones_add_edges(&zones, (struct point){700, 0.6}, 1, 0.02, &edge);
    assert_in_range(edge.count, 79, 82);
    for (size_t i = 1; i < edge.count; i++)
        assert_true(distance(edge.at[i - 1], edge.at[i]) <= 0.02 && edge.at[i].y == 0);
    free(edge.at);
}

static void assert_exit(const char *boundary, const char *keep_out, struct point robot,
                        struct point expected)
{
    struct zones zones = parsed(boundary, keep_out);
    struct point exit;
    assert_true(zones_nearest_exit(&zones, robot, &exit));
    assert_int_equal(zones_violated(&zones, exit), 0);
    assert_near(distance(exit, expected), 0, 0.03);
}

TEST(the_nearest_exit_is_just_beyond_the_nearest_edge_or_corner)
{
    assert_exit(ROOM, ELL, (struct point){5, 5}, (struct point){5, 5});
    assert_exit(ROOM, ELL, (struct point){5, 2.2}, (struct point){5, 2});
    assert_exit(ROOM, ELL, (struct point){2.9, 2.9}, (struct point){3, 3});
    assert_exit(ROOM, ELL, (struct point){-4, 3}, (struct point){0, 3});
    assert_exit(ROOM, ELL, (struct point){11, 12}, (struct point){10, 10});
}

TEST(the_nearest_exit_lies_in_no_other_zone)
{
    const char *adjoining = "[[[0, 0], [2, 0], [2, 2], [0, 2]], [[2, 0], [4, 0], [4, 2], [2, 2]]]";
    assert_exit("", adjoining, (struct point){1.9, 0.8}, (struct point){1.9, 0});
    const char *overlapping =
        "[[[0, 0], [2, 0], [2, 2], [0, 2]], [[1, 1], [3, 1], [3, 3], [1, 3]]]";
    assert_exit("", overlapping, (struct point){1.8, 1.3}, (struct point){2, 1});
    const char *across_boundary = "[[-1, 4], [1, 4], [1, 7], [-1, 7]]";
    assert_exit(ROOM, across_boundary, (struct point){0.1, 4.6}, (struct point){0.1, 4});
}

TEST(zones_that_cover_everything_leave_no_exit)
{
    struct zones zones = parsed(ELL, ROOM);
    struct point exit;
    assert_false(zones_nearest_exit(&zones, (struct point){2.5, 2.5}, &exit));
}

TEST(a_line_crosses_the_zones_whose_edges_it_meets)
{
    struct zones zones = parsed(ROOM, ELL);
    assert_int_equal(zones_crossed(&zones, (struct point){1, 4}, (struct point){4, 4}), 2);
    assert_int_equal(zones_crossed(&zones, (struct point){-1, 4}, (struct point){4, 4}), 3);
    assert_int_equal(zones_crossed(&zones, (struct point){1, 7}, (struct point){4, 7}), 0);
    assert_int_equal(zones_crossed(&zones, (struct point){2, 4}, (struct point){2, 4}), 0);
}

RUN_TESTS(cmocka_unit_test(one_polygon_or_a_list_of_polygons_is_parsed),
          cmocka_unit_test(invalid_text_leaves_the_zones_unchanged),
          cmocka_unit_test(each_violated_zone_sets_its_bit),
          cmocka_unit_test(a_start_that_violates_a_zone_is_refused),
          cmocka_unit_test(edge_points_have_no_gap_within_the_radius),
          cmocka_unit_test(the_nearest_exit_is_just_beyond_the_nearest_edge_or_corner),
          cmocka_unit_test(the_nearest_exit_lies_in_no_other_zone),
          cmocka_unit_test(zones_that_cover_everything_leave_no_exit),
          cmocka_unit_test(a_line_crosses_the_zones_whose_edges_it_meets))
