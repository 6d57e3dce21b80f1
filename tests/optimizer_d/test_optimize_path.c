/* Tests whole optimisations, from a route to a path, on small painted maps. */
#include "common/map/visibility.h"
#include "optimizer_d/optimize_path.h"
#include "planner_d/search/route.h"
#include "tests/support/painted_costmap.h"
#include "tests/support/unit.h"

static struct painted_map painted_map;

static void optimize_random_routes(const char *preset)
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
        struct context context = {.settings = &settings, .random = random};
        const struct costmap *costmap = &context.costmap;
        painted_map_randomize(&painted_map, &random);
        painted_map_to_costmap(&painted_map, &settings, &context.costmap);
        context.robot = random_passable_pose(costmap, &random);
        dijkstra_start(&context.search, costmap, position(context.robot));
        if (route_plan_by_rrt(&context, random_passable_pose(costmap, &random), &route)) {
            struct optimize_result result = optimize_path(&settings, costmap, trial, &route, &path);
            assert_true(result.path.objective <= result.route.objective);
            assert_true(costmap_path_clear(costmap, &path, 0, position(context.robot),
                                           costmap->min_clearance_m));
            assert_near(distance(position(path.at[0]), position(route.at[0])), 0, 0);
            assert_near(
                distance(position(path.at[path.count - 1]), position(route.at[route.count - 1])), 0,
                0);
            improved += result.path.objective < result.route.objective - 0.01;
        }
        context_free(&context);
    }
    assert_in_range(improved, 15, 25);
    free(route.at);
    free(path.at);
}

TEST(a_path_is_collision_free_and_no_worse_than_its_route)
{
    optimize_random_routes("default");
}

TEST(the_papers_objective_also_gives_a_collision_free_path_that_is_no_worse)
{
    optimize_random_routes("paper");
}

/* The route goes far into a side corridor to see an unknown alcove. A wall hides the alcove from
 * the entrance of that corridor. */
static void optimize_detour(double fov_deg, struct poses *path, struct visibility *alcove)
{
    struct settings settings;
    struct costmap costmap;
    settings_init(&settings);
    settings.lidar.fov_deg = fov_deg;
    painted_map_init(&painted_map);
    painted_map_fill(&painted_map, 0, 2, 3, 8, PAINTED_WALL);
    painted_map_fill(&painted_map, 5, 2, 8, 8, PAINTED_WALL);
    painted_map_fill(&painted_map, 5, 3, 5.9, 3.8, PAINTED_UNKNOWN);
    painted_map_to_costmap(&painted_map, &settings, &costmap);
    struct pose route[] = {{0.5, 1, 0}, {3.5, 1.2, 0}, {4.4, 3.4, 0}, {4.5, 1.2, 0}, {7.5, 1, 0}};
    optimize_path(&settings, &costmap, 1, &(struct poses){route, COUNT_OF(route)}, path);
    visibility_cast(alcove, &costmap, (struct point){5.3, 3.4}, 3.5, 0);
    costmap_free(&costmap);
}

TEST(a_detour_shrinks_until_the_alcove_is_just_visible)
{
    struct poses path = {0};
    struct visibility alcove;
    optimize_detour(360, &path, &alcove);
    size_t seeing = 0;
    for (size_t i = 0; i < path.count; i++)
        seeing += visibility_contains(&alcove, position(path.at[i]));
    assert_true(seeing > 0);
    assert_true(path_length(&path) < 8.3); /* the route is 10.6 m; a straight line is 7 m */
    free(path.at);
}

TEST(a_narrow_sensor_turns_towards_the_alcove)
{
    struct poses path = {0};
    struct visibility alcove;
    optimize_detour(60, &path, &alcove);
    size_t facing = 0;
    for (const struct pose *view = path.at; view < path.at + path.count; view++)
        facing += visibility_contains(&alcove, position(*view)) &&
                  fabs(wrap_angle(bearing(position(*view), alcove.from) - view->yaw)) < radians(30);
    assert_true(facing > 0);
    free(path.at);
}

TEST(virtual_obstacles_block_a_path_until_they_are_removed)
{
    struct settings settings;
    struct costmap costmap;
    struct points obstacles = {0};
    struct poses path = {0};
    struct pose route[] = {{1, 4, 0}, {4, 6.5, 0}, {7, 4, 0}};
    settings_init(&settings);
    painted_map_init(&painted_map);
    painted_map_to_costmap(&painted_map, &settings, &costmap);
    for (int i = 0; i <= 120; i++)
        LIST_ADD(&obstacles, (struct point){4, 0.05 * i});
    costmap_set_virtual_obstacles(&costmap, &obstacles);
    optimize_path(&settings, &costmap, 1, &(struct poses){route, COUNT_OF(route)}, &path);
    assert_true(path_length(&path) > 2 * hypot(3, 2));
    costmap_set_virtual_obstacles(&costmap, &(struct points){0});
    optimize_path(&settings, &costmap, 1, &(struct poses){route, COUNT_OF(route)}, &path);
    assert_true(path_length(&path) < 6.3);
    costmap_free(&costmap);
    free(obstacles.at);
    free(path.at);
}

RUN_TESTS(cmocka_unit_test(virtual_obstacles_block_a_path_until_they_are_removed),
          cmocka_unit_test(a_path_is_collision_free_and_no_worse_than_its_route),
          cmocka_unit_test(the_papers_objective_also_gives_a_collision_free_path_that_is_no_worse),
          cmocka_unit_test(a_detour_shrinks_until_the_alcove_is_just_visible),
          cmocka_unit_test(a_narrow_sensor_turns_towards_the_alcove))
