/* The global localiser, on ideal scans with a little noise along a scripted course. */
#include "mapper_d/localization/localizer.h"
#include "mapper_d/localization/views.h"
#include "tests/support/unit.h"
#include "tools/bench/changed_floor.h"

#define CELL_M 0.05
#define RANGE_M 3.5

/* The frame in which the robot tracks itself. The localiser must find this pose. */
static const struct pose ORIGIN = {7, -3, 2.2};

struct robot {
    struct world world;
    struct localizer *localizer;
    struct localizer_result result;
    struct pose pose;
    struct random random;
    int fov_deg, scans;
    bool was_sure;
};

static void paint(struct world *world, double x0, double y0, double x1, double y1, bool is_free)
{
    struct box box = {(int)lround(x0 / CELL_M), (int)lround(y0 / CELL_M), (int)lround(x1 / CELL_M),
                      (int)lround(y1 / CELL_M)};
    FOR_EACH_CELL (c, box)
        world->plan.is_free[box_index(world->plan.box, c)] = is_free;
}

/* Five offices of one size, 4 m apart, along a corridor that ends in a hall. */
static struct world offices(double depth_m, double door_m)
{
    struct world world = {0};
    floor_plan_init(&world.plan, 540, 180, CELL_M);
    paint(&world, 0.2, 0.2, 21, 2, true);
    paint(&world, 21, 0.2, 26, 8, true);
    paint(&world, 23.5, 4, 26, 5.5, false);
    for (int i = 0; i < 5; i++) {
        paint(&world, 0.2 + 4 * i, 2.15, 4.05 + 4 * i, 2.15 + depth_m, true);
        paint(&world, door_m + 4 * i, 2, door_m + 0.9 + 4 * i, 2.15, true);
    }
    return world;
}

static struct map map_of(struct world world)
{
    struct map map = changed_floor_map(&world, (struct point){1, 1});
    world_free(&world);
    return map;
}

/* Starts in the fourth office. */
static struct robot robot_with(struct map map)
{
    struct robot robot = {offices(4, 1), localizer_create(&map), .pose = {13.45, 4, 1},
                          .random = random_seeded(1, "scans"), .fov_deg = 360};
    map_free(&map);
    return robot;
}

static void robot_free(struct robot *robot)
{
    world_free(&robot->world);
    localizer_destroy(robot->localizer);
}

static bool is_right(const struct robot *robot, struct pose pose)
{
    return distance(position(pose), position(robot->pose)) < 0.15 &&
           fabs(wrap_angle(pose.yaw - robot->pose.yaw)) < radians(2);
}

/* Every test also checks here that the localiser is never sure and wrong. */
static void look(struct robot *robot, int scans)
{
    struct deskewed_scan scan = {.range_max_m = RANGE_M};
    for (int i = -robot->fov_deg / 2; i < robot->fov_deg / 2; i++) {
        struct pose beam = pose_compose(robot->pose, (struct pose){0, 0, radians(i)});
        double range_m = world_raycast(&robot->world, beam, RANGE_M);
        range_m = isinf(range_m) ? 0 : range_m + 0.01 * random_normal(&robot->random);
        LIST_ADD(&scan.beams, (struct deskewed_beam){{0, 0}, radians(i), range_m});
    }
    for (int i = 0; i < scans; i++, robot->scans++) {
        robot->result =
            *localizer_add_scan(robot->localizer, &scan, pose_relative(ORIGIN, robot->pose));
        robot->was_sure |= robot->result.state == LOCALIZER_SURE;
        if (robot->result.state == LOCALIZER_SURE)
            assert_true(is_right(robot, robot->result.candidates[0].pose));
    }
    free(scan.beams.at);
}

static void go(struct robot *robot, double x, double y)
{
    struct point goal = {x, y};
    double yaw = bearing(position(robot->pose), goal);
    while (fabs(wrap_angle(yaw - robot->pose.yaw)) > 0.2) {
        robot->pose.yaw = wrap_angle(robot->pose.yaw + 0.2);
        look(robot, 1);
    }
    while (distance(position(robot->pose), goal) > 0.1) {
        struct point next = point_towards(position(robot->pose), yaw, 0.1);
        robot->pose = (struct pose){next.x, next.y, yaw};
        look(robot, 1);
    }
}

static void go_to_the_hall(struct robot *robot)
{
    go(robot, 13.45, 1.1);
    go(robot, 22, 1.1);
    go(robot, 22.5, 6.5);
    go(robot, 25, 7);
    look(robot, 60);
}

TEST(twin_rooms_are_all_kept_until_the_robot_has_seen_a_difference)
{
    struct robot robot = robot_with(map_of(offices(4, 1)));
    look(&robot, 100);
    assert_int_equal(robot.result.state, LOCALIZER_AMBIGUOUS);
    for (int office = 0; office < 5; office++) {
        struct point twin = {1.45 + 4 * office, 4};
        bool listed = false;
        for (size_t i = 0; i < robot.result.count; i++)
            listed |= distance(position(robot.result.candidates[i].pose), twin) < 0.1;
        assert_true(listed);
    }
    go_to_the_hall(&robot);
    assert_int_equal(robot.result.state, LOCALIZER_SURE);
    robot_free(&robot);
}

TEST(shut_doors_new_furniture_and_a_narrow_view_do_not_mislead)
{
    struct robot robot = robot_with(map_of(offices(4, 1)));
    robot.fov_deg = 120;
    paint(&robot.world, 17, 2, 17.9, 2.15, false);
    paint(&robot.world, 15, 4.5, 16, 6, false);
    paint(&robot.world, 24, 1.5, 25, 2.5, false);
    go(&robot, 13.45, 5);
    go_to_the_hall(&robot);
    assert_int_equal(robot.result.state, LOCALIZER_SURE);
    robot_free(&robot);
}

TEST(a_room_that_was_never_mapped_is_not_taken_for_its_mapped_twin)
{
    struct map map = map_of(offices(4, 1));
    FOR_EACH_CELL (c, map.box)
        if (c.x * CELL_M > 8.1)
            map.log_odds[box_index(map.box, c)] = 0;
    struct robot robot = robot_with(map);
    go_to_the_hall(&robot);
    assert_false(robot.was_sure);
    robot_free(&robot);
}

TEST(a_similar_building_is_not_this_one)
{
    struct robot robot = robot_with(map_of(offices(3.3, 2.2)));
    go(&robot, 13.45, 1.1);
    for (int office = 2; office >= 0; office--) {
        go(&robot, 1.45 + 4 * office, 1.1);
        go(&robot, 1.45 + 4 * office, 4);
        go(&robot, 1.45 + 4 * office, 1.1);
    }
    assert_false(robot.was_sure);
    assert_int_equal(robot.result.state, LOCALIZER_NOT_IN_MAP);
    robot_free(&robot);
}

static void give_hint(struct robot *robot, struct pose in_map)
{
    localizer_set_hint(robot->localizer,
                       (struct localizer_hint){in_map, pose_relative(ORIGIN, robot->pose),
                                               LOCALIZER_HINT_RADIUS_M, LOCALIZER_HINT_RADIUS_RAD});
}

TEST(a_rough_hint_decides_between_twins_at_rest)
{
    struct robot robot = robot_with(map_of(offices(4, 1)));
    look(&robot, 20);
    give_hint(&robot, (struct pose){14, 4.5, 1.5});
    look(&robot, 4);
    assert_int_equal(robot.result.state, LOCALIZER_SURE);
    robot_free(&robot);
}

TEST(a_wrong_hint_is_rejected_and_the_whole_map_is_searched)
{
    struct robot robot = robot_with(map_of(offices(4, 1)));
    give_hint(&robot, (struct pose){23, 2, 0.3});
    go_to_the_hall(&robot);
    assert_true(robot.result.hint_rejected);
    assert_int_equal(robot.result.state, LOCALIZER_SURE);
    robot_free(&robot);
}

TEST(returns_that_only_one_scan_has_are_no_evidence)
{
    struct scan_views views = {0};
    struct deskewed_scan scan = {.range_max_m = RANGE_M};
    for (int step = 0; step < 40; step++) {
        /* The robot rocks before a wall 2 m long, which every third scan puts somewhere else. */
        struct pose local = {0.5 * (step % 2), 0, 0};
        double wall_m = (step % 3 == 2 ? 1.5 + 0.03 * step : 1) - local.x;
        scan.beams.count = 0;
        for (int i = -70; i <= 70; i++)
            if (fabs(wall_m * tan(radians(i))) <= 1)
                LIST_ADD(&scan.beams,
                         (struct deskewed_beam){{0, 0}, radians(i), wall_m / cos(radians(i))});
        views_add_scan(&views, &scan, local);
    }
    assert_near(views.wall_m, 2, 0.45);
    views_free(&views);
    free(scan.beams.at);
}

TEST(a_mapped_row_of_rooms_is_not_taken_for_the_same_row_further_on)
{
    /* The robot visits the last three offices. The map lacks the last one, so more of the scans
     * fit it when they are shifted back by one office. */
    struct map map = map_of(offices(4, 1));
    FOR_EACH_CELL (c, map.box)
        if (c.x * CELL_M > 16.1 || c.x * CELL_M < 0.3)
            map.log_odds[box_index(map.box, c)] = 0;
    struct robot robot = robot_with(map);
    robot.pose.x += 4;
    for (int office = 4; office >= 2; office--) {
        go(&robot, 1.45 + 4 * office, 4);
        go(&robot, 1.45 + 4 * office, 1.1);
        go(&robot, 1.45 + 4 * (office - 1), 1.1);
    }
    look(&robot, 60);
    assert_int_equal(robot.result.state, LOCALIZER_AMBIGUOUS);
    robot_free(&robot);
}

TEST(maps_with_finer_or_coarser_cells_serve_too)
{
    static const double CELLS_M[] = {0.02, 0.12};
    for (size_t i = 0; i < COUNT_OF(CELLS_M); i++) {
        struct map map = {CELLS_M[i], {-5, -5, (int)(27 / CELLS_M[i]), (int)(9 / CELLS_M[i])}};
        struct world world = offices(4, 1);
        map.log_odds = xcalloc(box_cells(map.box), 1);
        FOR_EACH_CELL (c, map.box)
            map.log_odds[box_index(map.box, c)] =
                floor_plan_is_free(&world.plan, cell_at(cell_centre(c, CELLS_M[i]), CELL_M)) ? -1
                                                                                             : 1;
        world_free(&world);
        struct robot robot = robot_with(map);
        go_to_the_hall(&robot);
        assert_int_equal(robot.result.state, LOCALIZER_SURE);
        robot_free(&robot);
    }
}

TEST(an_empty_map_and_empty_scans_give_no_candidate)
{
    struct robot robot = robot_with((struct map){0});
    localizer_add_scan(robot.localizer, &(struct deskewed_scan){0}, (struct pose){0});
    localizer_add_scan(robot.localizer, &(struct deskewed_scan){0}, (struct pose){5, 0, 0});
    go(&robot, 13.45, 1.1);
    assert_int_equal(robot.result.state, LOCALIZER_SEARCHING);
    assert_int_equal(robot.result.count, 0);
    robot_free(&robot);
}

RUN_TESTS(cmocka_unit_test(twin_rooms_are_all_kept_until_the_robot_has_seen_a_difference),
          cmocka_unit_test(shut_doors_new_furniture_and_a_narrow_view_do_not_mislead),
          cmocka_unit_test(a_room_that_was_never_mapped_is_not_taken_for_its_mapped_twin),
          cmocka_unit_test(a_similar_building_is_not_this_one),
          cmocka_unit_test(a_rough_hint_decides_between_twins_at_rest),
          cmocka_unit_test(a_wrong_hint_is_rejected_and_the_whole_map_is_searched),
          cmocka_unit_test(returns_that_only_one_scan_has_are_no_evidence),
          cmocka_unit_test(a_mapped_row_of_rooms_is_not_taken_for_the_same_row_further_on),
          cmocka_unit_test(maps_with_finer_or_coarser_cells_serve_too),
          cmocka_unit_test(an_empty_map_and_empty_scans_give_no_candidate))
