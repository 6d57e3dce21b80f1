#include "base_d/odometry.h"
#include "base_d/opencr.h"
#include "tests/support/unit.h"

#define STEP_M (200 * WHEEL_TICK_M)

static struct odometry odometry;
static int64_t now_ns;

/* A reading 50 ms after the last. */
static enum odometry_status add_reading(double left_m, double right_m, double yaw, double uptime_s)
{
    const struct robot_settings robot = {.wheel_separation_m = 0.16, .wheel_speed_mps = 0.21};
    now_ns += NS_PER_S / 20;
    return odometry_update(&odometry, &(struct wheels_message){left_m, right_m, yaw, uptime_s},
                           now_ns, &robot);
}

static int reset_odometry(void **state)
{
    (void)state;
    odometry = (struct odometry){0};
    return 0;
}

TEST(the_first_reading_is_the_origin_and_counts_wrap_around)
{
    for (uint32_t i = 0; i <= 10; i++) {
        double rolled_m = (int32_t)(INT32_MAX - 900U + 200 * i) * WHEEL_TICK_M;
        assert_int_equal(add_reading(rolled_m, rolled_m, wrap_angle(3.1 + 0.01 * i), 0),
                         ODOMETRY_OK);
    }
    assert_near(odometry.pose.yaw, 0.1, 1e-9);
    assert_near(odometry.pose.x, 10 * STEP_M / 0.1 * sin(0.1), 1e-6);
}

TEST(an_outlier_is_rejected_and_no_distance_is_lost)
{
    for (int i = 0; i <= 10; i++) {
        enum odometry_status status =
            add_reading(i * STEP_M + (i == 4 ? 7 : 0), i * STEP_M, i == 7 ? 2 : 0, 0);
        assert_int_equal(status, i == 4 || i == 7 ? ODOMETRY_JUMP : ODOMETRY_OK);
        assert_near(odometry.pose.x, i * STEP_M, STEP_M);
    }
    assert_near(odometry.pose.x, 10 * STEP_M, 1e-9);
    assert_near(odometry.pose.yaw, 0, 1e-9);
}

TEST(a_permanent_jump_becomes_the_new_reference)
{
    for (int i = 0; i <= 20; i++)
        add_reading(i * STEP_M - (i >= 5 ? WHEEL_CIRCUMFERENCE_M : 0), i * STEP_M, 0, 0);
    assert_near(odometry.pose.x, 20 * STEP_M, 1e-9);
}

TEST(a_reset_of_the_encoders_and_gyro_keeps_the_pose)
{
    /* In the second case the uptime increases, although the board was reset. */
    const double uptimes_s[] = {9, 30};
    for (size_t i = 0; i < COUNT_OF(uptimes_s); i++) {
        reset_odometry(NULL);
        add_reading(WHEEL_CIRCUMFERENCE_M + 0.05, 9 * WHEEL_CIRCUMFERENCE_M + 0.05, 2, 20);
        now_ns += nanoseconds(uptimes_s[i] + 1);
        assert_int_equal(add_reading(0.06, 0.06, 0, uptimes_s[i]), ODOMETRY_RESET);
        assert_near(odometry.pose.x, 0.01, 1e-9);
        assert_near(odometry.pose.yaw, 0, 1e-9);
    }
}

RUN_TESTS(cmocka_unit_test_setup(the_first_reading_is_the_origin_and_counts_wrap_around,
                                 reset_odometry),
          cmocka_unit_test_setup(an_outlier_is_rejected_and_no_distance_is_lost, reset_odometry),
          cmocka_unit_test_setup(a_permanent_jump_becomes_the_new_reference, reset_odometry),
          cmocka_unit_test_setup(a_reset_of_the_encoders_and_gyro_keeps_the_pose, reset_odometry))
