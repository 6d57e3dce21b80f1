/* Tests the loading of worlds, their obstacles, and the robot's collisions and lidar readings. */
#include "tests/support/memory_file.h"
#include "tests/support/tiles.h"
#include "tests/support/unit.h"
#include "tools/lib/mapfile/map_writer.h"
#include "tools/sim/robot_model.h"

static struct world world;
static struct error error;

/* The image is the text of a PGM. */
static bool load(const char *image, const char *keys)
{
    char *yaml = xformat("image: %s\n%s", memory_file_of(image), keys);
    world_free(&world);
    bool ok = world_load(&world, memory_file_of(yaml), &error);
    free(yaml);
    return ok;
}

/* An empty room from (0, 0) to (10, 10). */
static void load_room(const char *obstacles)
{
    char *keys = xformat("resolution: 10\nobstacles: [%s]\n", obstacles);
    assert_true(load("P2 1 1 255 254", keys));
    free(keys);
}

TEST(grey_205_and_the_outside_are_solid_whatever_the_threshold)
{
    static const char *const cases[][2] = {
        {"", "##.."}, {"free_thresh: 0.25", "#..."}, {"free_thresh: 0.1", "###."}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char *keys = xformat("resolution: 1\n%s", cases[i][0]), seen[5] = "";
        assert_true(load("P2 4 1 255 205 204 206 254", keys));
        for (int x = 0; x < 4; x++)
            seen[x] = world_touches_solid(&world, (struct point){x + 0.5, 0.5}, 0) ? '#' : '.';
        assert_string_equal(seen, cases[i][1]);
        assert_true(world_touches_solid(&world, (struct point){3.5, 0.5}, 0.5));
        assert_true(world_touches_solid(&world, (struct point){1e12, 0.5}, 0));
        free(keys);
    }
}

TEST(the_images_top_row_is_the_farthest_and_the_origin_turns_it)
{
    assert_true(load("P2 2 2 255 254 0 0 0", "resolution: 1\norigin: [10, 20, 1.5707963]\n"));
    assert_false(world_touches_solid(&world, (struct point){8.5, 20.5}, 0.49));
}

TEST(an_obstacle_appears_moves_and_disappears)
{
    struct pose beam = {1, 5, 0};
    load_room("{x: 5, y: 5, width: 2, vx: 0.5, from_s: 2, until_s: 4}");
    const double ranges_m[] = {9, 9, 3, 3.5, 9, 9};
    for (int time_s = 0; time_s < (int)COUNT_OF(ranges_m); time_s++) {
        world_advance(&world, time_s, 1, position(beam), 0.124);
        assert_near(world_raycast(&world, beam, 20), ranges_m[time_s], 1e-9);
    }
}

TEST(a_hidden_obstacle_appears_near_the_robot_but_never_on_it)
{
    struct point middle = {5, 5};
    load_room("{x: 5, y: 5, within_m: 1, hidden: yes}");
    const double robot_x[] = {3.8, 4.7, 3.9};
    for (size_t i = 0; i < COUNT_OF(robot_x); i++) {
        world_advance(&world, 0, 0, (struct point){robot_x[i], 5}, 0.124);
        assert_int_equal(world_touches_solid(&world, middle, 0), i == 2);
    }
    assert_near(world_raycast(&world, (struct pose){1, 5, 0}, 20), 9, 1e-9);
}

static struct robot_model *body_at(struct pose start, bool noise)
{
    static struct settings settings;
    static struct robot_model body;
    settings_init(&settings);
    settings.sim.drift = false;
    settings.sim.noise = noise;
    settings.lidar.x_m = 0;
    load_room("");
    robot_model_init(&body, &settings, start);
    return &body;
}

TEST(a_collision_is_the_disc_touching_and_counts_once_each_time)
{
    struct robot_model *body = body_at((struct pose){9.8, 5, 0}, false);
    for (int64_t step = 0; step < 300; step++) {
        double speed_mps = step / 100 == 1 ? -0.005 : 0.01;
        robot_model_move(body, &world, (struct drive_message){speed_mps, 0}, 0.1, step + 1);
        assert_true(body->pose.x < 10 - 0.124);
        if (step < 74)
            assert_int_equal(body->collisions, 0);
        if (step == 99)
            assert_near(body->pose.x, 10 - 0.124, 0.0011);
    }
    assert_int_equal(body->collisions, 2);
}

TEST(the_lidar_reads_from_12_cm_to_3_5_m)
{
    const double cases[][2] = {{0.11, 0}, {0.13, 0.13}, {3.49, 3.49}, {3.51, 0}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct robot_model *body = body_at((struct pose){10 - cases[i][0], 5, 0}, false);
        assert_near(robot_model_measure_range(body, &world, 0, 0), cases[i][1], 1e-9);
    }
}

TEST(noise_is_10_mm_or_1_percent_and_2_percent_of_the_beams_are_lost)
{
    enum { BEAMS = 20000 };
    const double cases[][2] = {{0.5, 0.010}, {3, 0.030}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct robot_model *body = body_at((struct pose){10 - cases[i][0], 5, 0}, true);
        double read = 0, sum = 0, squares = 0;
        for (int beam = 0; beam < BEAMS; beam++) {
            double range_m = robot_model_measure_range(body, &world, 0, 0);
            double error_m = range_m > 0 ? range_m - cases[i][0] : 0;
            read += range_m > 0;
            sum += error_m;
            squares += square(error_m);
        }
        assert_near(1 - read / BEAMS, 0.02, 0.004); /* each bound is four standard errors */
        assert_near(sum / read / cases[i][1], 0, 0.03);
        assert_near(sqrt(squares / read) / cases[i][1], 1, 0.02);
    }
}

static const char *written(void (*write)(const struct map *, FILE *), const struct map *map)
{
    const char *path = memory_file_of("");
    FILE *out = fopen(path, "we");
    write(map, out);
    fclose(out);
    return path;
}

TEST(a_saved_map_loads_as_a_world_with_the_same_free_cells)
{
    int8_t cells[TILE_CELLS];
    for (int i = 0; i < TILE_CELLS; i++)
        cells[i] = (int8_t)(i * i % 7 - 2);
    struct map map = {0};
    struct message message = tile_message(1, 0.03, (struct cell){-3, 2}, cells);
    map_apply(&map, &message, NULL);
    struct yaml_file yaml;
    assert_true(yaml_file_read(&yaml, written(map_write_yaml, &map), &error));
    assert_string_equal(yaml.at[0].value, "map.pgm");
    free(yaml.at[0].value);
    yaml.at[0].value = xformat("%s", written(map_write_pgm, &map));
    world_free(&world);
    world = (struct world){0};
    assert_true(floor_plan_read(&world.plan, &yaml, "map.yaml", &error));
    FOR_EACH_CELL (c, map.box)
        assert_int_equal(!world_touches_solid(&world, cell_centre(c, 0.03), 0.014),
                         map_log_odds(&map, c) < 0);
    yaml_file_free(&yaml);
    map_free(&map);
}

/* Returns the area of the 4-connected floor around `start`. It marks the visited cells as solid. */
static double connected_m2(struct floor_plan *plan, struct point start)
{
    struct cells open = {0};
    double area_m2 = 0;
    LIST_ADD(&open, cell_at(point_in_frame(plan->origin, start), plan->resolution_m));
    while (open.count) {
        struct cell c = open.at[--open.count];
        if (!floor_plan_is_free(plan, c))
            continue;
        plan->is_free[box_index(plan->box, c)] = false;
        area_m2 += square(plan->resolution_m);
        for (int i = 1; i < 9; i += 2)
            LIST_ADD(&open, (struct cell){c.x + i % 3 - 1, c.y + i / 3 - 1});
    }
    free(open.at);
    return area_m2;
}

TEST(every_public_world_loads_with_its_listed_free_area)
{
    const char *data = getenv("GRADEX_DATA");
    char path[1024], line[512], name[256];
    snprintf(path, sizeof path, "%s/worlds/starts.tsv", data ? data : "");
    FILE *starts = fopen(path, "re");
    if (!starts)
        skip();
    int count = 0;
    for (struct point start; fgets(line, sizeof line, starts);) {
        double listed_m2;
        if (sscanf(line, "%*s %255s %lf %lf %*f %lf", name, &start.x, &start.y, &listed_m2) != 4)
            continue;
        snprintf(path, sizeof path, "%s/worlds/%s", data, name);
        world_free(&world);
        if (!world_load(&world, path, &error))
            fail_msg("%s", error.text);
        assert_false(world_touches_solid(&world, start, 0.4));
        assert_near(connected_m2(&world.plan, start), listed_m2, 0.051);
        count++;
    }
    fclose(starts);
    assert_true(count > 0);
}

RUN_TESTS(cmocka_unit_test(grey_205_and_the_outside_are_solid_whatever_the_threshold),
          cmocka_unit_test(the_images_top_row_is_the_farthest_and_the_origin_turns_it),
          cmocka_unit_test(an_obstacle_appears_moves_and_disappears),
          cmocka_unit_test(a_hidden_obstacle_appears_near_the_robot_but_never_on_it),
          cmocka_unit_test(a_collision_is_the_disc_touching_and_counts_once_each_time),
          cmocka_unit_test(the_lidar_reads_from_12_cm_to_3_5_m),
          cmocka_unit_test(noise_is_10_mm_or_1_percent_and_2_percent_of_the_beams_are_lost),
          cmocka_unit_test(a_saved_map_loads_as_a_world_with_the_same_free_cells),
          cmocka_unit_test(every_public_world_loads_with_its_listed_free_area))
