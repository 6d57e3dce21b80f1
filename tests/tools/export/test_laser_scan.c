#include "common/messages/scan.h"
#include "tests/support/unit.h"
#include "tools/export/laser_scan.h"

enum { MAX_BEAMS = 400 };
#define PERIOD_S 0.2
#define SEAM_RAD 1.0

struct beams {
    float bearings[MAX_BEAMS], ranges[MAX_BEAMS], ages[MAX_BEAMS];
};

/* A round room, with the lidar off its centre. */
static double room_range_m(double bearing_rad)
{
    return cos(bearing_rad) + sqrt(9 - square(sin(bearing_rad)));
}

/* The lidar turns clockwise from SEAM_RAD, as an LDS-02 does. */
static double age_s(double bearing_rad)
{
    return PERIOD_S * fmod(bearing_rad - SEAM_RAD + 4 * PI, 2 * PI) / (2 * PI);
}

static struct scan_message scan_of(struct beams *beams, size_t count, double first_rad,
                                   double step_rad)
{
    for (size_t i = 0; i < count; i++) {
        double bearing_rad = first_rad + (double)i * step_rad;
        beams->bearings[i] = (float)bearing_rad;
        beams->ranges[i] = (float)room_range_m(bearing_rad);
        beams->ages[i] = (float)age_s(bearing_rad);
    }
    return (struct scan_message){
        0, 0, 0.1, 8, {beams->bearings, count}, {beams->ranges, count}, {beams->ages, count}};
}

TEST(wandering_beams_stay_on_their_wall_and_keep_their_times)
{
    struct beams beams;
    struct scan_message scan = scan_of(&beams, 225, -3.13, 2 * PI / 225);
    struct beam_layout layout = beam_layout_of(&scan);
    assert_int_equal(layout.count, 225);
    scan = scan_of(&beams, 221, -3.12, 2 * PI / 221);
    struct laser_scan out = laser_scan_resample(&scan, layout);
    for (size_t i = 0; i < layout.count; i++) {
        double bearing_rad = layout.first_rad + (double)i * layout.step_rad;
        assert_near(out.ranges_m[i], room_range_m(bearing_rad), 0.001);
        assert_near(out.first_age_s - (double)i * out.time_step_s, age_s(bearing_rad), 1e-5);
    }
    free(out.ranges_m);
}

TEST(edges_gaps_and_special_ranges_are_not_blended)
{
    const float bearings[] = {0, 0.1F, 0.2F, 0.3F, 0.7F};
    const float ranges[] = {1, 3, RANGE_NO_READING, RANGE_FAULTY, 2};
    struct scan_message scan = {0, 0, 0.1, 8, {bearings, 5}, {ranges, 5}};
    struct laser_scan out = laser_scan_resample(&scan, (struct beam_layout){0.03, 0.1, 8});
    assert_true(out.ranges_m[0] == 1 && out.ranges_m[1] == 3 && isinf(out.ranges_m[2]));
    assert_true(isnan(out.ranges_m[3]) && isnan(out.ranges_m[4]) && isnan(out.ranges_m[5]));
    assert_true(out.ranges_m[7] == 2 && out.time_step_s == 0);
    free(out.ranges_m);
}

TEST(a_narrow_scan_without_times_keeps_its_own_layout)
{
    struct beams beams;
    struct scan_message scan = scan_of(&beams, 181, -PI / 2, radians(1));
    scan.ages_s.count = 0;
    struct beam_layout layout = beam_layout_of(&scan);
    assert_int_equal(layout.count, 181);
    struct laser_scan out = laser_scan_resample(&scan, layout);
    assert_memory_equal(out.ranges_m, beams.ranges, 181 * sizeof(float));
    free(out.ranges_m);
}

TEST(scans_with_hardly_any_beams_have_no_layout)
{
    struct beams beams;
    for (size_t count = 0; count < 4; count++) {
        struct scan_message scan = scan_of(&beams, count, 0, 0);
        assert_int_equal(beam_layout_of(&scan).count, 0);
        struct laser_scan out = laser_scan_resample(&scan, (struct beam_layout){0, 0.1, 3});
        assert_true(isnan(out.ranges_m[2]) && isfinite(out.first_age_s));
        free(out.ranges_m);
    }
}

RUN_TESTS(cmocka_unit_test(wandering_beams_stay_on_their_wall_and_keep_their_times),
          cmocka_unit_test(edges_gaps_and_special_ranges_are_not_blended),
          cmocka_unit_test(a_narrow_scan_without_times_keeps_its_own_layout),
          cmocka_unit_test(scans_with_hardly_any_beams_have_no_layout))
