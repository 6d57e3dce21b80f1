#include "mapper_d/frontend/normals.h"
#include "mapper_d/sessions/carry_detector.h"
#include "tests/support/unit.h"
#include "tools/sim/robot_model.h"

enum { BEAMS = 360, PLACES = 12 };

/* A robot that has taken one scan in a furnished building. */
struct scene {
    struct settings settings;
    struct world world;
    struct robot_model body;
    struct random random;
    struct local_slam frontend;
    struct carry_detector detector;
    struct deskewed_scan scan;
    struct pose robot;
};

static struct scene *scene_new(const char *world)
{
    struct scene *scene = xcalloc(1, sizeof *scene);
    struct error error;
    settings_init(&scene->settings);
    assert_true(world_load(&scene->world, world, &error));
    scene->random = scene->world.random = random_seeded(1, "places");
    robot_model_init(&scene->body, &scene->settings, (struct pose){0, 0, 0});
    return scene;
}

static void scene_free(struct scene *scene)
{
    world_free(&scene->world);
    local_slam_free(&scene->frontend);
    carry_detector_free(&scene->detector);
    free(scene->scan.beams.at);
    free(scene);
}

static struct pose random_place(struct scene *scene)
{
    const struct floor_plan *plan = &scene->world.plan;
    for (;;) {
        struct cell c = box_cell(plan->box, random_below(&scene->random, box_cells(plan->box)));
        struct point p = point_from_frame(plan->origin, cell_centre(c, plan->resolution_m));
        if (!world_touches_solid(&scene->world, p, 0.25))
            return (struct pose){p.x, p.y, radians((double)random_below(&scene->random, 360))};
    }
}

static void take_scan(struct scene *scene, struct pose robot)
{
    robot_model_carry(&scene->body, robot, 0);
    scene->scan.beams.count = 0;
    scene->scan.range_max_m = robot_model_max_range_m(&scene->body);
    for (int i = 0; i < BEAMS; i++) {
        double angle_rad = 2 * PI * i / BEAMS - PI;
        double range_m = robot_model_measure_range(&scene->body, &scene->world, angle_rad, 0);
        LIST_ADD(&scene->scan.beams,
                 (struct deskewed_beam){{scene->settings.lidar.x_m, 0}, angle_rad, range_m});
    }
}

static void start_somewhere(struct scene *scene)
{
    struct surfels surfels = {0};
    scene->robot = random_place(scene);
    take_scan(scene, scene->robot);
    normals_estimate(&surfels, &scene->scan);
    local_slam_free(&scene->frontend);
    local_slam_init(&scene->frontend);
    local_slam_insert_scan(&scene->frontend, &surfels);
    scene->frontend.mean_match_fraction = 0.9;
    carry_detector_free(&scene->detector);
    carry_detector_trust(&scene->detector, &scene->scan);
    free(surfels.at);
}

static bool suspects(struct scene *scene, struct pose odometry, bool was_suspected)
{
    return carry_detector_suspects(&scene->detector, &scene->scan, odometry, was_suspected,
                                   &scene->frontend);
}

TEST(a_carry_stays_suspect_while_the_robot_turns)
{
    struct scene *scene = scene_new("office:3");
    for (int i = 0; i < PLACES; i++) {
        start_somewhere(scene);
        struct pose place = random_place(scene);
        for (int scan = 0; scan < 4 && distance(position(place), position(scene->robot)) > 1;
             scan++) {
            struct pose turn = {0, 0, 0.4 * (scan + 1)};
            take_scan(scene, pose_compose(place, turn));
            assert_true(suspects(scene, turn, scan > 0));
        }
    }
    scene_free(scene);
}

TEST(slipping_wheels_are_no_carry)
{
    struct scene *scene = scene_new("home:1");
    for (int i = 0; i < PLACES; i++) {
        start_somewhere(scene);
        take_scan(scene, scene->robot);
        assert_false(suspects(scene, (struct pose){0.1, 0, 0.4}, false));
    }
    scene_free(scene);
}

TEST(a_dead_sector_is_no_carry)
{
    struct scene *scene = scene_new("home:2");
    for (int i = 0; i < PLACES; i++) {
        start_somewhere(scene);
        take_scan(scene, scene->robot);
        for (int beam = 0; beam < BEAMS / 3; beam++)
            scene->scan.beams.at[beam].range_m = 0;
        assert_false(suspects(scene, (struct pose){0, 0, 0}, false));
    }
    scene_free(scene);
}

TEST(a_door_that_shuts_beside_the_robot_is_no_carry)
{
    struct scene *scene = scene_new("office:6");
    for (int i = 0; i < PLACES; i++) {
        start_somewhere(scene);
        take_scan(scene, scene->robot);
        for (int beam = 0; beam < BEAMS; beam++) { /* it is 0.9 m wide, and 0.35 m ahead */
            struct deskewed_beam *cut = &scene->scan.beams.at[beam];
            double range_m = 0.35 / cos(cut->angle_rad);
            if (fabs(cut->angle_rad) < atan2(0.45, 0.35) &&
                (cut->range_m <= 0 || cut->range_m > range_m))
                cut->range_m = range_m;
        }
        assert_false(suspects(scene, (struct pose){0, 0, 0}, false));
    }
    scene_free(scene);
}

/* A case like this one occurs in the Freiburg 079 log. */
TEST(a_door_that_fills_half_of_a_narrow_view_is_no_carry)
{
    struct scene *scene = scene_new("home:1");
    scene->scan.range_max_m = 30;
    for (int i = -90; i < 90; i++)
        LIST_ADD(&scene->scan.beams, (struct deskewed_beam){{0, 0}, radians(i), 1.4});
    carry_detector_trust(&scene->detector, &scene->scan);
    local_slam_init(&scene->frontend);
    for (size_t i = 0; i < 88; i++)
        scene->scan.beams.at[i].range_m = 4;
    assert_false(suspects(scene, (struct pose){0, 0, 0}, false));
    scene_free(scene);
}

static void keep_only(struct scene *scene, int first_beam, int end_beam)
{
    for (int beam = 0; beam < BEAMS; beam++)
        if (beam < first_beam || beam >= end_beam)
            scene->scan.beams.at[beam].range_m = 0;
}

TEST(walls_that_are_known_to_flicker_are_no_carry)
{
    struct scene *scene = scene_new("office:3");
    for (int i = 0; i < PLACES; i++) {
        start_somewhere(scene);
        for (int end_beam = BEAMS / 4; end_beam > 0; end_beam -= BEAMS / 5) {
            keep_only(scene, 0, end_beam);
            bool is_suspect = suspects(scene, (struct pose){0, 0, 0}, false);
            assert_false(is_suspect && end_beam < BEAMS / 4);
            take_scan(scene, scene->robot);
            assert_false(suspects(scene, (struct pose){0, 0, 0}, is_suspect));
        }
    }
    scene_free(scene);
}

RUN_TESTS(cmocka_unit_test(a_carry_stays_suspect_while_the_robot_turns),
          cmocka_unit_test(slipping_wheels_are_no_carry),
          cmocka_unit_test(a_dead_sector_is_no_carry),
          cmocka_unit_test(a_door_that_shuts_beside_the_robot_is_no_carry),
          cmocka_unit_test(a_door_that_fills_half_of_a_narrow_view_is_no_carry),
          cmocka_unit_test(walls_that_are_known_to_flicker_are_no_carry))
