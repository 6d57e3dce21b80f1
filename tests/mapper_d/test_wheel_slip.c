/* Wheels that spin against glass, in corridors whose ends are out of the lidar's range. */
#include "tests/support/scripted_drive.h"
#include "tests/support/unit.h"

#include <string.h>

static const struct drive_message BACK = {-0.1, 0};

static struct scripted_drive *corridor_with_glass(double glass_x, const char *setting)
{
    struct scripted_drive *drive =
        scripted_drive_new((struct scripted_drive_plan){14, 3, .start = {1, 0.6, 0}, {setting}});
    LIST_ADD(&drive->world.obstacles, (struct obstacle){glass_x, 1.5, 0.05, 3, .until_s = INFINITY,
                                                        .within_m = INFINITY, .hidden = true});
    return drive;
}

static void face_the_glass(struct scripted_drive *drive)
{
    for (int i = 0; i < 25; i++)
        scripted_drive_drive(
            drive, (struct drive_message){0, clamp(-2 * drive->body.pose.yaw, -1.5, 1.5)}, 1);
}

static void come_home_within(struct scripted_drive *drive, double max_error_m)
{
    scripted_drive_drive(drive, BACK, 10);
    scripted_drive_go(drive, 1, 0.6);
    assert_near(drive->pose.x, drive->body.pose.x, 0.06);
    scripted_drive_finish(drive);
    assert_near(scripted_drive_worst_error_m(drive), 0, max_error_m);
    assert_near(scripted_drive_wrong_cells(drive), 0, 0.005);
    assert_int_equal(drive->run_state.trajectory.count, drive->sent[TOPIC_SCAN]);
    assert_int_equal(drive->run_state.warnings.count, 0);
    scripted_drive_free(drive);
}

TEST(a_long_slip_is_measured_when_the_end_wall_comes_back)
{
    const double spins_m[] = {0.2, 1, 1.9};
    for (size_t i = 0; i < COUNT_OF(spins_m); i++) {
        struct scripted_drive *drive = corridor_with_glass(5.5, NULL);
        scripted_drive_bump(drive, spins_m[i], 2);
        assert_true(drive->pose.x < 5.5);
        come_home_within(drive, 0.12);
    }
}

TEST(odometry_that_the_scans_confirmed_is_kept)
{
    struct scripted_drive *drive = corridor_with_glass(3, NULL);
    scripted_drive_bump(drive, 0.3, 2);
    assert_near(drive->pose.x, drive->body.pose.x, 0.04);
    come_home_within(drive, 0.06);
}

TEST(a_narrow_view_that_followed_the_wheels_is_corrected_without_a_bound)
{
    struct scripted_drive *drive = corridor_with_glass(11.5, "lidar.fov_deg=90");
    scripted_drive_go(drive, 10, 0.6);
    double error_m = drive->pose.x - drive->body.pose.x;
    scripted_drive_bump(drive, 0.3, 0);
    assert_near(drive->pose.x - drive->body.pose.x, error_m, 0.06);
    scripted_drive_free(drive);
}

static void bump_along_the_glass(double spin_m, double bound_m, double max_error_m)
{
    struct scripted_drive *drive = corridor_with_glass(4.5, NULL);
    scripted_drive_bump(drive, spin_m, bound_m);
    for (int i = 1; i < 7; i++) {
        scripted_drive_drive(drive, BACK, 10);
        scripted_drive_go(drive, 4.1, 0.6 + 0.3 * i);
        face_the_glass(drive);
        scripted_drive_bump(drive, spin_m, bound_m);
    }
    come_home_within(drive, max_error_m);
}

TEST(many_long_slips_in_a_row_do_not_add_up)
{
    bump_along_the_glass(1.2, 2, 0.2);
}

TEST(many_short_slips_in_a_row_do_not_add_up)
{
    bump_along_the_glass(0.04, 0.1, 0.2);
}

TEST(a_slip_that_is_never_measured_draws_a_warning)
{
    struct scripted_drive *drive = corridor_with_glass(6.5, NULL);
    scripted_drive_bump(drive, 1, 2);
    scripted_drive_finish(drive);
    const char *text = scripted_drive_warning(drive, "map_uncertain");
    assert_true(text && strstr(text, "wheels spun"));
    scripted_drive_free(drive);
}

RUN_TESTS(cmocka_unit_test(a_long_slip_is_measured_when_the_end_wall_comes_back),
          cmocka_unit_test(odometry_that_the_scans_confirmed_is_kept),
          cmocka_unit_test(a_narrow_view_that_followed_the_wheels_is_corrected_without_a_bound),
          cmocka_unit_test(many_long_slips_in_a_row_do_not_add_up),
          cmocka_unit_test(many_short_slips_in_a_row_do_not_add_up),
          cmocka_unit_test(a_slip_that_is_never_measured_draws_a_warning))
