/* Tests the odometry error model of the simulated robot. */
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

RUN_TESTS(cmocka_unit_test(odometry_drifts_as_stated_by_default),
          cmocka_unit_test(without_drift_odometry_is_exact))
