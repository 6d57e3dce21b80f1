#include "common/map/visibility.h"
#include "optimizer_d/optimize_path.h"
#include "planner_d/search/route.h"
#include "tests/support/painted_costmap.h"
#include "tests/support/unit.h"

static struct ground ground;

static void refine_random_routes(const char *preset)
{
    struct settings settings;
    struct error error;
    settings_init(&settings);
    assert_true(settings_apply_preset(&settings, preset, &error));
    settings.planner.shortcut = false;
    struct random random = random_seeded(3, preset);
    struct poses route = {0}, path = {0};
    int improved = 0;
    for (int trial = 0; trial < 25; trial++) {
        struct situation situation = {.settings = &settings, .random = random};
        const struct costmap *costmap = &situation.costmap;
        ground_scatter(&ground, &random);
        ground_to_costmap(&ground, &settings, &situation.costmap);
        situation.robot = ground_passable_pose(costmap, &random);
        wavefront_start(&situation.wave, costmap, position(situation.robot));
        if (route_plan(&situation, ground_passable_pose(costmap, &random), &route)) {
            struct refinement result = refine(&settings, costmap, trial, &route, &path);
            assert_true(result.path.objective <= result.route.objective);
            assert_true(
                costmap_path_clear(costmap, &path, 0, position(situation.robot), costmap->least_m));
            assert_near(distance(position(path.at[0]), position(route.at[0])), 0, 0);
            assert_near(
                distance(position(path.at[path.count - 1]), position(route.at[route.count - 1])), 0,
                0);
            improved += result.path.objective < result.route.objective - 0.01;
        }
        situation_free(&situation);
    }
    assert_in_range(improved, 15, 25);
    free(route.at);
    free(path.at);
}

TEST(a_path_is_clear_and_no_worse_than_its_route)
{
    refine_random_routes("default");
}

TEST(so_is_a_path_by_the_papers_objective)
{
    refine_random_routes("paper");
}

/* The route goes deep into a bay for an unknown nook, which a wall hides from the bay's mouth. */
static void refine_detour(double fov_deg, struct poses *path, struct visibility *nook)
{
    struct settings settings;
    struct costmap costmap;
    settings_init(&settings);
    settings.lidar.fov_deg = fov_deg;
    ground_init(&ground);
    ground_paint(&ground, 0, 2, 3, 8, GROUND_WALL);
    ground_paint(&ground, 5, 2, 8, 8, GROUND_WALL);
    ground_paint(&ground, 5, 3, 5.9, 3.8, GROUND_UNKNOWN);
    ground_to_costmap(&ground, &settings, &costmap);
    struct pose route[] = {{0.5, 1, 0}, {3.5, 1.2, 0}, {4.4, 3.4, 0}, {4.5, 1.2, 0}, {7.5, 1, 0}};
    refine(&settings, &costmap, 1, &(struct poses){route, COUNT_OF(route)}, path);
    visibility_cast(nook, &costmap, (struct point){5.3, 3.4}, 3.5);
    costmap_free(&costmap);
}

TEST(a_detour_shrinks_to_where_the_nook_is_just_in_sight)
{
    struct poses path = {0};
    struct visibility nook;
    refine_detour(360, &path, &nook);
    size_t seeing = 0;
    for (size_t i = 0; i < path.count; i++)
        seeing += visibility_contains(&nook, position(path.at[i]));
    assert_true(seeing > 0);
    assert_true(path_length(&path) < 8.3); /* the route has 10.6 m, and the straight line 7 */
    free(path.at);
}

TEST(a_narrow_sensor_gets_a_heading_towards_the_nook)
{
    struct poses path = {0};
    struct visibility nook;
    refine_detour(60, &path, &nook);
    size_t facing = 0;
    for (const struct pose *view = path.at; view < path.at + path.count; view++)
        facing += visibility_contains(&nook, position(*view)) &&
                  fabs(wrap_angle(bearing(position(*view), nook.from) - view->yaw)) < radians(30);
    assert_true(facing > 0);
    free(path.at);
}

TEST(fences_bind_a_path_as_walls_do_until_they_are_lifted)
{
    struct settings settings;
    struct costmap costmap;
    struct points fences = {0};
    struct poses path = {0};
    struct pose route[] = {{1, 4, 0}, {4, 6.5, 0}, {7, 4, 0}};
    settings_init(&settings);
    ground_init(&ground);
    ground_to_costmap(&ground, &settings, &costmap);
    for (int i = 0; i <= 120; i++)
        LIST_ADD(&fences, (struct point){4, 0.05 * i});
    costmap_set_virtual_obstacles(&costmap, &fences);
    refine(&settings, &costmap, 1, &(struct poses){route, COUNT_OF(route)}, &path);
    assert_true(path_length(&path) > 2 * hypot(3, 2));
    costmap_set_virtual_obstacles(&costmap, &(struct points){0});
    refine(&settings, &costmap, 1, &(struct poses){route, COUNT_OF(route)}, &path);
    assert_true(path_length(&path) < 6.3);
    costmap_free(&costmap);
    free(fences.at);
    free(path.at);
}

RUN_TESTS(cmocka_unit_test(fences_bind_a_path_as_walls_do_until_they_are_lifted),
          cmocka_unit_test(a_path_is_clear_and_no_worse_than_its_route),
          cmocka_unit_test(so_is_a_path_by_the_papers_objective),
          cmocka_unit_test(a_detour_shrinks_to_where_the_nook_is_just_in_sight),
          cmocka_unit_test(a_narrow_sensor_gets_a_heading_towards_the_nook))
