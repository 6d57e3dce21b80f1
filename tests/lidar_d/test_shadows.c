/* Posts on the robot, the settings that mask them, and dark surfaces that look like them. */
#include "common/geometry/bearing_mask.h"
#include "common/messages/scan.h"
#include "lidar_d/lidar.h"
#include "tests/support/testbed.h"
#include "tests/support/unit.h"

#define POSTS "sim.posts=[[39,46],[132,139],[-139,-132],[-46,-39]]"
#define MASK "lidar.mask=[[37,48],[130,141],[-141,-130],[-48,-37]]"

static struct {
    int faulty, open;
    double range_min_m;
} seen;

static void count_beams(void *receiver, const struct message *message)
{
    (void)receiver;
    if (message->topic != TOPIC_SCAN)
        return;
    seen.faulty = seen.open = 0;
    seen.range_min_m = message->scan.range_min_m;
    for (size_t i = 0; i < message->scan.ranges_m.count; i++) {
        seen.faulty += message->scan.ranges_m.at[i] == RANGE_FAULTY;
        seen.open += message->scan.ranges_m.at[i] == RANGE_NO_READING;
    }
}

/* Passes a sweep of 360 beams through lidar_d. The first ten read `range_m`, and the others 2 m. */
static void sweep(const char *setting, float range_m)
{
    float ranges[360];
    for (size_t i = 0; i < COUNT_OF(ranges); i++)
        ranges[i] = i < 10 ? range_m : 2;
    struct settings settings;
    struct error error;
    struct publisher out = {count_beams};
    settings_init(&settings);
    settings.lidar.yaw_deg = 90; /* the mask stays with the lidar */
    assert_true(settings_assign(&settings, setting, &error));
    void *core = LIDAR_STAGE.create(&settings, &out);
    struct sweep_message revolution = {0, radians(1), 0, 0, 0.12, 8, {ranges, COUNT_OF(ranges)}};
    LIDAR_STAGE.on_message(core, &(struct message){TOPIC_SWEEP, 7, .sweep = revolution});
    LIDAR_STAGE.destroy(core);
}

TEST(masked_and_too_near_beams_are_never_open_space)
{
    sweep("lidar.mask=[[-5, 10]]", 0);
    assert_int_equal(seen.faulty, 15);
    assert_int_equal(seen.open, 0);
    sweep("lidar.range_min_m=0.2", 0.15F);
    assert_int_equal(seen.faulty, 10);
    assert_int_equal(seen.open, 0);
    assert_near(seen.range_min_m, 0.2, 0);
}

TEST(a_mask_is_parsed_strictly_and_printed_back)
{
    struct bearing_mask mask;
    struct error error;
    const char *const bad[] = {"40,50",     "[40,50]",   "[[40]]",      "[[40,50]",
                               "[[50,40]]", "[[40,40]]", "[[nan,50]]",  "[[40,50]] x",
                               "[[1,2],]",  "[[0,999]]", "[[40deg,50]]"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(bearing_mask_parse(&mask, bad[i], &error));
    assert_true(bearing_mask_parse(&mask, " [ [175, -175], [310.5, 319.5] ] ", &error));
    char *text = bearing_mask_text(&mask);
    assert_string_equal(text, "[[-180,-175],[-50,-40],[175,180]]");
    free(text);
}

TEST(the_robot_drives_with_four_posts)
{
    const struct testbed_plan plans[] = {
        {"lds02", {POSTS}},
        {"lds03", {POSTS, MASK}},
        {"lds01", {POSTS, MASK, "sim.post_range_m=0.13"}},
        {"lds01", {POSTS, "lidar.range_min_m=0.15", "sim.post_range_m=0.13"}}};
    for (size_t i = 0; i < COUNT_OF(plans); i++) {
        testbed_start(plans[i]);
        testbed_drive_to(1.3, 2.2);
        testbed_until(strcmp(bed.state, "arrived") == 0, 8);
        assert_string_equal(bed.warnings, "");
        testbed_close();
    }
}

/* The leg is in line with the robot's side, and is in the shadow from 0.5 to 0.2 m. */
TEST(the_robot_does_not_touch_a_leg_that_passes_through_a_shadow)
{
    testbed_start((struct testbed_plan){
        "lds01", {"lidar.mask=[[10,25]]"}, "{x: 2, y: 1.59, width: 0.03, round: true}"});
    testbed_drive_to(3, 1.5);
    testbed_run(9);
    assert_true(bed.body->pose.x > 1.6);
    assert_int_equal(bed.body->collisions, 0);
    testbed_close();
}

TEST(a_mask_that_hides_the_way_ahead_ends_the_run_before_the_robot_moves)
{
    const char *const masks[][2] = {{"lidar.mask=[[-2,2]]"},
                                    {"lidar.mask=[[40,60]]"},
                                    {"lidar.mask=[[85,95]]", "lidar.yaw_deg=-90"}};
    for (size_t i = 0; i < COUNT_OF(masks); i++) {
        testbed_start((struct testbed_plan){"lds02", {masks[i][0], masks[i][1]}});
        testbed_drive_to(3, 1.5);
        testbed_run(1);
        assert_mentions(bed.fault, "lidar.mask hides too much");
        assert_near(bed.body->distance_m, 0, 1e-9);
        testbed_close();
    }
}

TEST(a_dark_cabinet_is_not_a_dead_sector)
{
    const char *const cabinets[] = {"{x: 2, y: 2.4, width: 2, height: 0.5, surface: dark}",
                                    "{x: 2, y: 2.7, width: 3, height: 0.5, surface: dark}"};
    const struct point goals[] = {{3, 1.5}, {2, 1.2}, {2, 1.8}};
    for (size_t i = 0; i < COUNT_OF(cabinets); i++) {
        testbed_start((struct testbed_plan){i ? "lds01" : "lds02", .obstacles = cabinets[i]});
        for (size_t goal = 0; goal < COUNT_OF(goals); goal++) {
            testbed_drive_to(goals[goal].x, goals[goal].y);
            testbed_until(strcmp(bed.state, "arrived") == 0, 30);
        }
        assert_string_equal(bed.warnings, "");
        testbed_close();
    }
}

RUN_TESTS(cmocka_unit_test(masked_and_too_near_beams_are_never_open_space),
          cmocka_unit_test(a_mask_is_parsed_strictly_and_printed_back),
          cmocka_unit_test(the_robot_drives_with_four_posts),
          cmocka_unit_test(the_robot_does_not_touch_a_leg_that_passes_through_a_shadow),
          cmocka_unit_test(a_mask_that_hides_the_way_ahead_ends_the_run_before_the_robot_moves),
          cmocka_unit_test(a_dark_cabinet_is_not_a_dead_sector))
