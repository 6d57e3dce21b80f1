/* Tests glass, mirrors, dark surfaces, rugs, doors and people, and how runs among them are scored.
 */
#include "tests/support/memory_file.h"
#include "tests/support/tiles.h"
#include "tests/support/unit.h"
#include "tools/sim/simulation.h"

#include <string.h>

static struct world world;
static struct settings settings;
static struct simulation simulation;
static struct error error;

/* An empty room from (0, 0) to (8, 4). */
static bool load(const char *keys)
{
    char *yaml =
        xformat("image: %s\nresolution: 4\n%s", memory_file_of("P2 2 1 255 254 254"), keys);
    world_free(&world);
    bool ok = world_load(&world, memory_file_of(yaml), &error);
    free(yaml);
    return ok;
}

/* The robot starts at (1, 2), facing along the room. */
static void start(const char *keys)
{
    assert_true(load(keys));
    settings_init(&settings);
    settings.sim.drift = false;
    assert_true(simulation_set_start(&world, true, &(struct pose){1, 2, 0}, &settings, &error));
    simulation_free(&simulation);
    simulation_init(&simulation, &world, &settings);
}

static void drive(double speed_mps, double turn_rps, double duration_s)
{
    for (long step = 0; step < lround(duration_s * 10); step++) {
        simulation.now_ns += NS_PER_S / 10;
        simulation_move(&simulation, (struct drive_message){speed_mps, turn_rps}, 0.1);
    }
}

static double range_m(double x, double angle_deg)
{
    return world_raycast(&world, (struct pose){x, 2, radians(angle_deg)}, 20);
}

/* Replaces the robot's map by one tile, of 0.8 x 0.8 m, and returns its fraction of wrong cells. */
static double wrong_fraction(struct cell tile, int log_odds)
{
    int8_t cells[TILE_CELLS];
    memset(cells, log_odds, sizeof cells);
    struct message message = tile_message(1, 0.05, tile, cells);
    metrics_on_map(&simulation.metrics, &message);
    return simulation_score(&simulation).wrong_cells;
}

static double reachable_m2(void)
{
    wrong_fraction((struct cell){1, 1}, -1);
    return simulation_score(&simulation).reachable_m2;
}

#define WALL_AT_4 "obstacles: [{x: 4.05, y: 2, width: 0.1, height: 4, "

TEST(glass_returns_only_square_on_and_a_mirror_reflects)
{
    start(WALL_AT_4 "surface: glass}]");
    assert_near(range_m(3, 0), 1, 1e-9);
    assert_near(range_m(3, 10), 5 / cos(radians(10)), 1e-9);
    start(WALL_AT_4 "surface: mirror}]");
    assert_near(range_m(3, 0), 1, 1e-9);
    assert_near(range_m(3, 10), 5 / cos(radians(10)), 1e-5);
    assert_near(range_m(3.5, -10), 4.5 / cos(radians(10)), 1e-5);
    start("obstacles: [{x: 4, y: 2, width: 1, height: 0, yaw: 0.78539816, surface: mirror}]");
    assert_near(range_m(3, 0), 1 + 2, 1e-5);
}

TEST(a_dark_surface_returns_only_when_near_or_square_on)
{
    start(WALL_AT_4 "surface: dark}]");
    assert_near(range_m(1, 0), 3, 1e-9);
    assert_true(isinf(range_m(3, 45)));
    assert_near(range_m(3.6, 45), 0.4 * sqrt(2), 1e-9);
}

TEST(a_round_obstacle_is_a_disc)
{
    start("obstacles: [{x: 4, y: 2.3, width: 1, round: true}]");
    assert_near(range_m(1, 0), 2.6, 1e-9);
    assert_near(range_m(5, 0), 3, 1e-9);
    assert_false(world_touches_solid(&world, (struct point){4.4, 2.7}, 0.06));
    assert_true(world_touches_solid(&world, (struct point){4.4, 2.7}, 0.07));
}

TEST(on_a_rug_the_wheels_slip_and_only_the_gyro_sees_the_true_turn)
{
    start("rugs: [{x: 2, y: 2, width: 3, slip: 0.1, turn_slip: 0.75}]");
    const struct robot_model *body = &simulation.body;
    drive(0.2, 0, 5);
    assert_near(body->pose.x, 1.9, 1e-9);
    assert_near(body->wheels.left_m, 1, 1e-9);
    assert_near(body->wheels.left_load, 0.14, 0.04);
    drive(0, 0.2, 10);
    assert_near(body->pose.yaw, 0.5, 1e-9);
    assert_near(body->wheels.yaw, 0.5, 1e-9);
    assert_near((body->wheels.right_m - body->wheels.left_m) / 0.16, 2, 1e-9);
}

TEST(a_door_opens_and_shuts_again)
{
    start(WALL_AT_4 "from_s: 1, shut_s: 2, open_s: 1}]");
    drive(0, 0, 0.5);
    for (const char *shut = ".##.##."; *shut; shut++, drive(0, 0, 1))
        assert_near(range_m(1, 0), *shut == '#' ? 3 : 7, 1e-9);
}

TEST(people_walk_about_or_follow_and_never_touch_anything)
{
    start("people: [{x: 6, y: 1}, {x: 5, y: 3, follow_m: 0.8}]\n"
          "obstacles: [{x: 4, y: 1}]");
    const struct person *people = world.people.at;
    for (int step = 0; step < 3000; step++) {
        drive(0.15, step < 100 ? 0 : 0.25, 0.1);
        for (int i = 0; i < 2; i++)
            assert_false(world_touches_structure(&world, (struct point){people[i].x, people[i].y},
                                                 PERSON_RADIUS_M));
    }
    assert_int_equal(simulation.body.collisions, 0);
    assert_true(people[0].walked_m > 50);
    struct point follower = {people[1].x, people[1].y};
    assert_near(distance(follower, position(simulation.body.pose)), 0.8, 0.3);
    struct obstacle leg = people[1].parts[0];
    assert_near(world_raycast(&world, (struct pose){leg.x - 0.07, leg.y, 0}, 1), 0.01, 1e-9);
}

TEST(only_what_the_robot_never_saw_absent_bounds_the_reachable_floor)
{
    static const struct {
        const char *keys;
        double area_m2;
    } cases[] = {{WALL_AT_4 "surface: glass}]", 16},
                 {WALL_AT_4 "hidden: true}]", 16},
                 {WALL_AT_4 "until_s: 99}]", 16},
                 {WALL_AT_4 "until_s: 1}]", 32},
                 {WALL_AT_4 "from_s: 1}]", 32},
                 /* This one opens after the robot has backed out of range. */
                 {WALL_AT_4 "until_s: 4}]", 16}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        start(cases[i].keys);
        drive(-0.2, 0, 3.5);
        drive(0, 0, 2);
        assert_near(reachable_m2(), cases[i].area_m2, 0.1);
    }
}

TEST(floor_behind_a_mirror_and_the_ghost_of_a_person_are_wrong)
{
    struct cell behind = {7, 2};
    start(WALL_AT_4 "surface: glass}]");
    assert_near(wrong_fraction(behind, -1), 0, 0);
    start(WALL_AT_4 "surface: mirror}]");
    assert_near(wrong_fraction(behind, -1), 1, 0);
    start("people: [{x: 6, y: 2, follow_m: 1, legs: false}]");
    assert_near(wrong_fraction(behind, 1), 1 - PI * square(0.3) / square(0.8), 0.03);
    start("people: [{x: 6, y: 2, follow_m: 1, legs: false}]");
    drive(0, 0, 5);
    assert_near(wrong_fraction(behind, 1), 1, 0);
}

TEST(touches_of_visible_and_invisible_things_are_counted_apart)
{
    start("obstacles: [{x: 1.5, y: 2, hidden: true}]");
    for (int i = 0; i < 2; i++) {
        drive(0.2, 0, 2);
        drive(-0.2, 0, 1);
    }
    drive(-0.2, 0, 6);
    struct score_message score = simulation_score(&simulation);
    assert_int_equal(score.visible_touches, 1);
    assert_int_equal(score.invisible_touches, 2);
    assert_int_equal(score.most_touches_of_one, 2);
}

TEST(a_worlds_start_and_errors_apply_unless_the_user_overrides_them)
{
    assert_true(
        load("robot_start: {x: 3, y: 1}\nsensor_errors: {lidar_gaps: 0.2, stamp_delay_s: 0.1}"));
    for (int on = 0; on < 2; on++) {
        settings_init(&settings);
        settings.sim.world_errors = on;
        settings.sim.stamp_delay_s = 0.3;
        assert_true(simulation_set_start(&world, false, &(struct pose){0}, &settings, &error));
        assert_near(settings.mapper.origin_x_m, 3, 0);
        assert_near(settings.sim.lidar_gaps, 0.2 * on, 0);
        assert_near(settings.sim.stamp_delay_s, 0.3, 0);
    }
}

TEST(a_mistake_in_a_hazard_is_named)
{
    static const char *const cases[][2] = {{WALL_AT_4 "surface: wood}]", "matte, glass"},
                                           {WALL_AT_4 "open_s: 3}]", "shut_s"},
                                           {"rugs: [{x: 1, y: 1, slip: 2}]", "from 0 to 1"},
                                           {"rugs: [{x: 1}]", "rugs.0 has no position"},
                                           {"people: [{x: 1, y: 9}]", "open floor"},
                                           {"people: [{x: 1, y: 1, follow: 1}]", "follow_m"},
                                           {"sensor_errors: 3", "lidar_gaps"},
                                           {"robot_start: [1, 2, 0]", "x, y and yaw"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_false(load(cases[i][0]));
        assert_non_null(strstr(error.text, cases[i][1]));
    }
}

RUN_TESTS(cmocka_unit_test(glass_returns_only_square_on_and_a_mirror_reflects),
          cmocka_unit_test(a_dark_surface_returns_only_when_near_or_square_on),
          cmocka_unit_test(a_round_obstacle_is_a_disc),
          cmocka_unit_test(on_a_rug_the_wheels_slip_and_only_the_gyro_sees_the_true_turn),
          cmocka_unit_test(a_door_opens_and_shuts_again),
          cmocka_unit_test(people_walk_about_or_follow_and_never_touch_anything),
          cmocka_unit_test(only_what_the_robot_never_saw_absent_bounds_the_reachable_floor),
          cmocka_unit_test(floor_behind_a_mirror_and_the_ghost_of_a_person_are_wrong),
          cmocka_unit_test(touches_of_visible_and_invisible_things_are_counted_apart),
          cmocka_unit_test(a_worlds_start_and_errors_apply_unless_the_user_overrides_them),
          cmocka_unit_test(a_mistake_in_a_hazard_is_named))
