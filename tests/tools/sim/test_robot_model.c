/* Tests the sensor and error models of the simulated robot. */
#include "tests/support/scripted_drive.h"
#include "tests/support/unit.h"

static struct scripted_drive *hall(const char *setting)
{
    return scripted_drive_new((struct scripted_drive_plan){
        30, 9, .start = {1, 4.5, 0}, {"mapper.localize=false", setting}});
}

static void move(struct scripted_drive *drive, struct drive_message command, int steps)
{
    for (int i = 1; i <= steps; i++)
        robot_model_move(&drive->body, &drive->world, command, 0.1, drive->now_ns += NS_PER_S / 10);
}

TEST(odometry_drifts_as_stated_by_default)
{
    struct scripted_drive *drive = hall(NULL);
    const struct robot_model *body = &drive->body;
    move(drive, (struct drive_message){0, 0}, 1000);
    assert_near(fabs(degrees(body->wheels.yaw)), 100 * 0.05, 1e-6);
    move(drive, (struct drive_message){0.2, 0}, 1250);
    double travel_m = (body->wheels.left_m + body->wheels.right_m) / 2;
    assert_near(fabs(travel_m / body->distance_m - 1), 0.02, 0.006);
    assert_true(fabs(fabs(travel_m / body->distance_m - 1) - 0.02) > 1e-6); /* slip */
    double before_m = body->wheels.right_m - body->wheels.left_m;
    move(drive, (struct drive_message){0, 1}, 2000);
    double turn = (body->wheels.right_m - body->wheels.left_m - before_m) / 0.16;
    assert_near(fabs(turn / 200 - 1), 0.03, 0.002);
    scripted_drive_free(drive);
}

TEST(without_drift_odometry_is_exact)
{
    struct scripted_drive *drive = hall("sim.drift=false");
    scripted_drive_drive(drive, (struct drive_message){0.2, 0.05}, 50);
    assert_near(drive->worst_live_m, 0, 1e-9);
    scripted_drive_free(drive);
}

TEST(pushing_raises_the_load_and_an_impact_shows_in_the_accelerometer)
{
    for (int on = 0; on < 2; on++) {
        struct scripted_drive *drive = hall(on ? NULL : "sim.board_signals=false");
        const struct wheels_message *wheels = &drive->body.wheels;
        move(drive, (struct drive_message){-0.2, 0}, 10);
        assert_near(wheels->left_load, -0.08 * on, 0.05 * on);
        while (!drive->body.touching)
            move(drive, (struct drive_message){-0.2, 0}, 1);
        assert_near(wheels->acceleration_mps2, 2 * on, 1.3 * on);
        move(drive, (struct drive_message){-0.2, 0}, 3);
        assert_near(wheels->acceleration_mps2, 0, 0.6 * on);
        assert_near(wheels->right_load, -0.33 * on, 0.05 * on);
        scripted_drive_free(drive);
    }
}

TEST(unequal_wheels_turn_the_robot_and_only_the_gyro_sees_it)
{
    struct scripted_drive *drive = hall("sim.drift=false");
    drive->settings.sim.wheel_mismatch = 0.016;
    move(drive, (struct drive_message){0.2, 0}, 100);
    assert_near(drive->body.pose.yaw, 0.2, 1e-9);
    assert_near(drive->body.wheels.yaw, 0.2, 1e-9);
    assert_near(drive->body.wheels.left_m, drive->body.wheels.right_m, 1e-9);
    scripted_drive_free(drive);
}

TEST(a_late_stamp_and_a_turned_lidar_change_the_range)
{
    struct scripted_drive *drive = hall("sim.noise=false");
    move(drive, (struct drive_message){0.2, 0}, 20);
    double range_m = robot_model_measure_range(&drive->body, &drive->world, PI, drive->now_ns);
    drive->settings.sim.stamp_delay_s = 0.5;
    drive->settings.sim.lidar_yaw_error_deg = 10;
    assert_near(robot_model_measure_range(&drive->body, &drive->world, PI, drive->now_ns),
                (range_m - 0.1) / cos(radians(10)), 1e-6);
    scripted_drive_free(drive);
}

TEST(lidar_gaps_come_in_runs_that_repeat_and_favour_edges)
{
    enum { SCANS = 500, EDGE_EVERY = 10 };
    struct lidar_gaps gaps;
    bool before[GAP_SECTORS] = {0}, previous = false;
    double lost = 0, continued = 0, repeated = 0, at_edges = 0;
    lidar_gaps_init(&gaps, 1);
    for (int i = 0; i < SCANS * GAP_SECTORS; i++) {
        bool is_lost = lidar_gaps_is_lost(&gaps, 0.15, (i + 0.5) * 2 * PI / GAP_SECTORS,
                                          1 + i / EDGE_EVERY % 2);
        lost += is_lost;
        continued += is_lost && previous;
        repeated += is_lost && before[i % GAP_SECTORS];
        at_edges += is_lost && i % EDGE_EVERY == 0;
        before[i % GAP_SECTORS] = previous = is_lost;
    }
    assert_near(lost / (SCANS * GAP_SECTORS), 0.15, 0.01);
    assert_near(continued / lost, 0.38, 0.03);
    assert_near(repeated / lost, 0.45, 0.1);
    assert_near(at_edges * EDGE_EVERY / (SCANS * GAP_SECTORS), 0.38, 0.06);
}

RUN_TESTS(cmocka_unit_test(pushing_raises_the_load_and_an_impact_shows_in_the_accelerometer),
          cmocka_unit_test(unequal_wheels_turn_the_robot_and_only_the_gyro_sees_it),
          cmocka_unit_test(a_late_stamp_and_a_turned_lidar_change_the_range),
          cmocka_unit_test(lidar_gaps_come_in_runs_that_repeat_and_favour_edges),
          cmocka_unit_test(odometry_drifts_as_stated_by_default),
          cmocka_unit_test(without_drift_odometry_is_exact))
