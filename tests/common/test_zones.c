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

RUN_TESTS(cmocka_unit_test(one_polygon_or_a_list_of_polygons_is_parsed),
          cmocka_unit_test(invalid_text_leaves_the_zones_unchanged),
          cmocka_unit_test(each_violated_zone_sets_its_bit),
          cmocka_unit_test(a_start_that_violates_a_zone_is_refused),
          cmocka_unit_test(edge_points_have_no_gap_within_the_radius))
