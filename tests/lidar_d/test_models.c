/* What must hold for every row of lidar_d/models.def, on its emulated device. */
#include "common/util/text.h"
#include "lidar_d/lds.h"
#include "tests/support/testbed.h"
#include "tests/support/unit.h"

static char found[32];
static double farthest_m;

static void on_message(void *receiver, const struct message *message)
{
    (void)receiver;
    if (message->topic == TOPIC_LIDAR_BYTES)
        snprintf(found, sizeof found, "%s", message->lidar_bytes.model);
    for (size_t i = 0; message->topic == TOPIC_SCAN && i < message->scan.ranges_m.count; i++)
        farthest_m = max_d(farthest_m, message->scan.ranges_m.at[i]);
}

static void start(const struct lds_model *model, double length_m)
{
    assert_true(is_one_of(model->name, FAKE_LIDAR_NAMES));
    testbed_start((struct testbed_plan){model->name, {"lidar.range_m=100"}, .length_m = length_m});
    bed.listener.send = on_message;
}

static void expect_scans_within(double max_s)
{
    int scans = bed.scans;
    testbed_until(bed.scans > scans + 2, max_s);
}

TEST(each_is_recognised_and_sees_as_far_as_its_range)
{
    for (const struct lds_model *model = LDS_MODELS; model < LDS_MODELS + LDS_MODEL_COUNT;
         model++) {
        start(model, 1 + 0.95 * model->range_max_m);
        farthest_m = 0;
        testbed_run(0.5);
        assert_string_equal(found, model->name);
        assert_near(farthest_m / model->range_max_m, 0.97, 0.03);
        testbed_close();
    }
}

TEST(each_comes_back_after_a_pulled_cable_and_after_a_crash_of_the_driver)
{
    for (const struct lds_model *model = LDS_MODELS; model < LDS_MODELS + LDS_MODEL_COUNT;
         model++) {
        start(model, 4);
        testbed_inject((struct inject_message){"lidar_unplugged", 0.1});
        testbed_run(0.2);
        expect_scans_within(4);
        driver_harness_close(&bed.harness);
        pty_read(&bed.emulator.lidar.pty, (uint8_t[16]){0}, 16); /* the stop request is lost */
        testbed_connect();
        expect_scans_within(5);
        assert_string_equal(found, model->name);
        testbed_close();
    }
}

TEST(a_slow_motor_and_corrupt_bytes_are_reported_for_each)
{
    for (const struct lds_model *model = LDS_MODELS; model < LDS_MODELS + LDS_MODEL_COUNT;
         model++) {
        start(model, 4);
        testbed_inject((struct inject_message){"lidar_half_rate"});
        testbed_until(strstr(bed.warnings, "turns at only"), 4);
        testbed_inject((struct inject_message){"lidar_corrupt"});
        testbed_until(strstr(bed.warnings, "corrupt bytes"), 4);
        testbed_close();
    }
}

/* The longer pauses overflow the port's buffer, so that whole revolutions are lost. */
TEST(late_reads_are_not_blamed_on_the_motor)
{
    for (const struct lds_model *model = LDS_MODELS; model < LDS_MODELS + LDS_MODEL_COUNT;
         model++) {
        start(model, 4);
        struct driver_harness idle = {0};
        for (int pause = 0; pause < 12; pause++) {
            for (int step = 0; step < 30 + 15 * (pause % 4); step++)
                testbed_step(&idle);
            testbed_run(0.06);
        }
        assert_null(strstr(bed.warnings, "turns at only"));
        testbed_close();
    }
}

RUN_TESTS(cmocka_unit_test(each_is_recognised_and_sees_as_far_as_its_range),
          cmocka_unit_test(each_comes_back_after_a_pulled_cable_and_after_a_crash_of_the_driver),
          cmocka_unit_test(a_slow_motor_and_corrupt_bytes_are_reported_for_each),
          cmocka_unit_test(late_reads_are_not_blamed_on_the_motor))
