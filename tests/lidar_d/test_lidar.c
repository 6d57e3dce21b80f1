#include "common/messages/scan.h"
#include "lidar_d/lds.h"
#include "lidar_d/lidar.h"
#include "tests/support/testbed.h"
#include "tests/support/unit.h"

enum { MAX_BEAMS = 8192 };
static const char *const LIDARS[] = {"lds01", "lds02", "lds03", "ld06", "rplidar_a1", "rplidar_c1"};

static struct {
    int64_t stamp_ns;
    size_t count, timed, faulty;
    float bearings[MAX_BEAMS], ranges[MAX_BEAMS], ages[MAX_BEAMS];
} scan;

static void keep_scan(void *receiver, const struct message *message)
{
    (void)receiver;
    if (message->topic != TOPIC_SCAN)
        return;
    scan.stamp_ns = message->stamp_ns;
    scan.count = message->scan.ranges_m.count;
    scan.timed = message->scan.ages_s.count;
    scan.faulty = 0;
    for (size_t i = 0; i < scan.count; i++) {
        scan.bearings[i] = message->scan.bearings_rad.at[i];
        scan.ranges[i] = message->scan.ranges_m.at[i];
        scan.ages[i] = scan.timed ? message->scan.ages_s.at[i] : 0;
        scan.faulty += scan.ranges[i] < 0;
    }
}

static void sweep(const char *setting, const float *ranges, size_t count, double step_rad)
{
    struct settings settings;
    struct error error;
    struct publisher out = {keep_scan};
    settings_init(&settings);
    assert_true(settings_assign(&settings, setting, &error));
    void *core = LIDAR_STAGE.create(&settings, &out);
    struct sweep_message revolution = {0, step_rad, 0, 0, 0.12, 8, {ranges, count}};
    LIDAR_STAGE.on_message(core, &(struct message){TOPIC_SWEEP, 7, .sweep = revolution});
    LIDAR_STAGE.destroy(core);
}

TEST(any_beam_count_comes_out_by_rising_bearing)
{
    static const float ranges[MAX_BEAMS];
    const size_t counts[] = {0, 1, 7, 360, 1081, MAX_BEAMS};
    for (size_t c = 0; c < COUNT_OF(counts); c++) {
        sweep("lidar.fov_deg=360", ranges, counts[c], -2 * PI / max_d((double)counts[c], 1));
        assert_int_equal(scan.count, counts[c]);
        assert_int_equal(scan.timed, 0);
        for (size_t i = 1; i < scan.count; i++)
            assert_true(scan.bearings[i - 1] < scan.bearings[i]);
    }
}

TEST(the_crop_is_centred_forward)
{
    static const float ranges[360];
    sweep("lidar.fov_deg=90", ranges, 360, radians(1));
    assert_int_equal(scan.count, 91);
    assert_near(scan.bearings[0], -PI / 4, 1e-6);
    assert_near(scan.bearings[90], PI / 4, 1e-6);
}

TEST(ranges_outside_the_limits_are_no_reading)
{
    sweep("lidar.range_m=3", (const float[]){0, 0.11F, 0.13F, 3, 3.1F, -5}, 6, 0.1);
    const float wanted[] = {RANGE_NO_READING, RANGE_NO_READING, 0.13F, 3,
                            RANGE_NO_READING, RANGE_FAULTY};
    assert_memory_equal(scan.ranges, wanted, sizeof wanted);
}

/* The mean distance of the last scan's points from the room's walls. Each point is transformed with
 * the true pose at the time of its beam. */
static double mean_error_m(void)
{
    double sum = 0, count = 0;
    int64_t offset_ns = bed.now_ns - bed.emulator.simulation.now_ns;
    struct point mount = {bed.settings.lidar.x_m, bed.settings.lidar.y_m};
    for (size_t i = 0; i < scan.count; i++) {
        if (scan.ranges[i] <= 0)
            continue;
        int64_t when_ns = scan.stamp_ns - nanoseconds(scan.ages[i]) - offset_ns;
        struct point p = point_from_frame(odom_history_at(&bed.body->past, when_ns),
                                          point_towards(mount, scan.bearings[i], scan.ranges[i]));
        sum += min_d(min_d(fabs(p.x), fabs(p.x - 4)), min_d(fabs(p.y), fabs(p.y - 3)));
        count++;
    }
    assert_true(count > 300);
    return sum / count;
}

TEST(each_lidar_is_recognised_and_sees_the_room_from_any_mounting)
{
    for (size_t i = 0; i < COUNT_OF(LIDARS); i++) {
        testbed_start((struct testbed_plan){
            LIDARS[i], {"sim.noise=false", "lidar.yaw_deg=90", "lidar.y_m=0.05"}});
        bed.listener.send = keep_scan;
        testbed_run(0.5);
        assert_near(mean_error_m(), 0, 0.001);
        assert_string_equal(bed.warnings, "");
        testbed_close();
    }
}

/* Without the times, the points of an LDS-01 would be off by 0.2 m. */
TEST(each_beam_has_its_time_while_the_robot_spins)
{
    for (size_t i = 0; i < COUNT_OF(LIDARS); i++) {
        testbed_start((struct testbed_plan){LIDARS[i], {"sim.noise=false"}});
        bed.listener.send = keep_scan;
        testbed_drive_to(0.5, 1.5);
        testbed_until(fabs(bed.body->velocity.turn_rps) > 1.9, 2);
        int scans = bed.scans;
        testbed_until(bed.scans > scans + 1, 1);
        assert_near(mean_error_m(), 0, 0.015);
        testbed_close();
    }
}

TEST(a_sector_reports_open_space_only_after_it_has_given_a_reading)
{
    testbed_start((struct testbed_plan){"lds01", .length_m = 12});
    bed.listener.send = keep_scan;
    testbed_run(0.5);
    assert_in_range(scan.faulty, 35, 60); /* the far end is out of range */
    testbed_drive_to(7, 1.5);
    testbed_until(strcmp(bed.state, "arrived") == 0, 40);
    assert_int_equal(scan.faulty, 0);
    assert_string_equal(bed.warnings, "");
    testbed_close();
}

TEST(clusters_of_beams_without_a_reading_are_no_fault)
{
    testbed_start((struct testbed_plan){"lds02", {"sim.lidar_gaps=0.21"}, .length_m = 7});
    testbed_drive_to(6, 1.5);
    testbed_until(strcmp(bed.state, "arrived") == 0, 30);
    assert_string_equal(bed.warnings, "");
    testbed_close();
}

TEST(the_lidar_is_stopped_at_shutdown)
{
    for (size_t i = 0; i < COUNT_OF(LIDARS); i++) {
        if (lds_model_named(LIDARS[i])->protocol->stop.bytes.count == 0)
            continue; /* it spins for as long as it has power */
        testbed_start((struct testbed_plan){LIDARS[i]});
        assert_true(bed.emulator.lidar.spinning);
        driver_harness_close(&bed.harness);
        testbed_run(0.05);
        assert_false(bed.emulator.lidar.spinning);
        testbed_close();
    }
}

TEST(bytes_without_packets_are_reported_and_end_the_run)
{
    testbed_build((struct testbed_plan){.settings = {"robot.patience_s=8"}});
    testbed_inject((struct inject_message){"lidar_corrupt", .value = 1});
    testbed_connect();
    testbed_until(*bed.fault, 9);
    assert_mentions(bed.fault, "gives bytes, but no packets");
    assert_int_equal(bed.scans, 0);
    testbed_close();
}

RUN_TESTS(cmocka_unit_test(any_beam_count_comes_out_by_rising_bearing),
          cmocka_unit_test(the_crop_is_centred_forward),
          cmocka_unit_test(ranges_outside_the_limits_are_no_reading),
          cmocka_unit_test(each_lidar_is_recognised_and_sees_the_room_from_any_mounting),
          cmocka_unit_test(each_beam_has_its_time_while_the_robot_spins),
          cmocka_unit_test(a_sector_reports_open_space_only_after_it_has_given_a_reading),
          cmocka_unit_test(clusters_of_beams_without_a_reading_are_no_fault),
          cmocka_unit_test(the_lidar_is_stopped_at_shutdown),
          cmocka_unit_test(bytes_without_packets_are_reported_and_end_the_run))
