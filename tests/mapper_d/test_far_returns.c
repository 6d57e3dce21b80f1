#include "common/messages/scan.h"
#include "mapper_d/frontend/far_returns.h"
#include "tests/support/scripted_drive.h"
#include "tests/support/unit.h"

enum { BEAMS = 360 };
static float ranges[BEAMS];

/* A round room of this radius. */
static struct scan_message noisy_circle(struct random *random, double radius_m, double noise)
{
    for (int i = 0; i < BEAMS; i++)
        ranges[i] = (float)(radius_m * (1 + noise * random_normal(random)));
    return (struct scan_message){.ranges_m = {ranges, BEAMS}};
}

TEST(the_noise_of_the_lidar_is_measured)
{
    const double noises[] = {0.003, 0.025};
    struct random random = random_seeded(1, "test");
    for (size_t i = 0; i < COUNT_OF(noises); i++) {
        struct far_returns far = {0};
        for (int scan = 0; scan < 10; scan++)
            far_returns_filter(&far, noisy_circle(&random, 7, noises[i]));
        assert_near(far.noise, noises[i], 0.1 * noises[i]);
        far_returns_free(&far);
    }
}

TEST(lone_far_returns_are_rejected_but_edges_and_near_legs_are_kept)
{
    struct random random = random_seeded(1, "test");
    struct far_returns far = {0};
    struct scan_message scan = noisy_circle(&random, 7, 0);
    ranges[10] = 5;
    ranges[20] = 9;
    ranges[30] = 2;
    for (int i = 40; i < 50; i++) {
        ranges[i] = 5;
        ranges[i + 20] = i == 45 ? 6 : RANGE_NO_READING;
    }
    scan = far_returns_filter(&far, scan);
    for (int i = 0; i < BEAMS; i++)
        assert_near(scan.ranges_m.at[i], i == 10 || i == 20 || i == 65 ? RANGE_FAULTY : ranges[i],
                    0);
    far_returns_free(&far);
}

TEST(a_hall_is_mapped_truly_with_noisy_and_false_far_readings)
{
    const char *const ranges_m[] = {"lidar.range_m=8", "lidar.range_m=12"};
    for (size_t i = 0; i < COUNT_OF(ranges_m); i++) {
        struct scripted_drive *drive = scripted_drive_new((struct scripted_drive_plan){
            14, 9, {{6, 6, 7, 7}}, {3, 3, 0}, {ranges_m[i], "sim.far_errors=true"}});
        scripted_drive_go(drive, 9.5, 4);
        scripted_drive_finish(drive);
        assert_near(scripted_drive_wrong_cells(drive), 0, 0.01);
        assert_near(scripted_drive_worst_error_m(drive), 0, 0.1);
        assert_null(scripted_drive_warning(drive, "map_inconsistent"));
        /* The far wall was never nearer than 4.5 m, and is drawn along most of its 60 cells. */
        assert_in_range(scripted_drive_occupied_cells(
                            drive, (struct scripted_drive_area){13.8, 2.5, 14.2, 5.5}),
                        50, 240);
        assert_int_equal(
            scripted_drive_occupied_cells(drive, (struct scripted_drive_area){9, 1, 13.5, 8}), 0);
        scripted_drive_free(drive);
    }
}

RUN_TESTS(cmocka_unit_test(the_noise_of_the_lidar_is_measured),
          cmocka_unit_test(lone_far_returns_are_rejected_but_edges_and_near_legs_are_kept),
          cmocka_unit_test(a_hall_is_mapped_truly_with_noisy_and_false_far_readings))
