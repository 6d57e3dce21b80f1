/* A robot drives past a pane, and the map is judged. */
#include "tests/support/scripted_drive.h"
#include "tests/support/unit.h"

#include <string.h>

/* The pane fills an opening in the wall at y = 2.5, with another room behind it. */
static struct scripted_drive *drive_past(enum surface surface)
{
    struct scripted_drive *drive = scripted_drive_new((struct scripted_drive_plan){
        5, 4, {{0, 2.5, 2, 2.6}, {3.2, 2.5, 5, 2.6}, {1, 0, 1.8, 0.8}}, {0.7, 1.6, 0}});
    LIST_ADD(&drive->world.obstacles, (struct obstacle){2.6, 2.51, 1.2, 0.02, .until_s = INFINITY,
                                                        .within_m = INFINITY, .surface = surface});
    scripted_drive_go(drive, 4.3, 1.6);
    return drive;
}

TEST(the_room_in_a_mirror_is_taken_out_of_the_final_map)
{
    struct scripted_drive *drive = drive_past(SURFACE_MIRROR);
    assert_true(scripted_drive_wrong_cells(drive) > 0.1);
    scripted_drive_finish(drive);
    assert_near(scripted_drive_wrong_cells(drive), 0, 0.01);
    assert_non_null(scripted_drive_warning(drive, "mirror"));
    assert_true(
        scripted_drive_occupied_cells(drive, (struct scripted_drive_area){2, 2.4, 3.2, 2.6}) >= 22);
    scripted_drive_free(drive);
}

TEST(glass_with_a_real_room_behind_it_is_no_mirror)
{
    struct scripted_drive *drive = drive_past(SURFACE_GLASS);
    scripted_drive_finish(drive);
    assert_null(scripted_drive_warning(drive, "mirror"));
    scripted_drive_free(drive);
}

TEST(the_room_in_a_mirror_is_taken_out_as_soon_as_the_robot_touches_it)
{
    struct scripted_drive *drive = drive_past(SURFACE_MIRROR);
    scripted_drive_go(drive, 2.6, 1.6);
    scripted_drive_go(drive, 2.6, 2.2);
    assert_true(scripted_drive_wrong_cells(drive) > 0.1);
    scripted_drive_bump(drive, 0.05, 0.1);
    scripted_drive_drive(drive, (struct drive_message){-0.1, 0}, 20);
    assert_near(scripted_drive_wrong_cells(drive), 0, 0.01);
    scripted_drive_finish(drive);
    assert_near(scripted_drive_wrong_cells(drive), 0, 0.01);
    assert_null(strstr(scripted_drive_warning(drive, "mirror"), "one more"));
    scripted_drive_free(drive);
}

/* The two rooms are mirror images, and one is seen from the other past a post. */
TEST(a_matte_post_between_two_equal_rooms_is_no_mirror)
{
    struct scripted_drive *drive = scripted_drive_new((struct scripted_drive_plan){
        5,
        3.05,
        {{0, 1.5, 2.3, 1.55}, {2.4, 1.5, 2.6, 1.55}, {2.7, 1.5, 5, 1.55}},
        {2.5, 0.25, PI / 2}});
    for (int i = -1; i <= 1; i++) {
        scripted_drive_go(drive, 2.5 + 0.1 * i, 1.1);
        scripted_drive_go(drive, 2.5 + 0.1 * i, 0.2);
    }
    scripted_drive_go(drive, 1.5, 0.8);
    scripted_drive_finish(drive);
    assert_null(scripted_drive_warning(drive, "mirror"));
    scripted_drive_free(drive);
}

RUN_TESTS(cmocka_unit_test(the_room_in_a_mirror_is_taken_out_as_soon_as_the_robot_touches_it),
          cmocka_unit_test(a_matte_post_between_two_equal_rooms_is_no_mirror),
          cmocka_unit_test(the_room_in_a_mirror_is_taken_out_of_the_final_map),
          cmocka_unit_test(glass_with_a_real_room_behind_it_is_no_mirror))
