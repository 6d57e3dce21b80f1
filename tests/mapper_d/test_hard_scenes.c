/* The grid among dark walls, glass, thin legs and people. The poses are exact, and each scene is
 * checked both as drawn and after a rebuild from keyframes. */
#include "common/util/random.h"
#include "mapper_d/doors.h"
#include "mapper_d/grid/drawn_poses.h"
#include "mapper_d/grid/map_builder.h"
#include "tests/support/unit.h"

#include <string.h>

enum { BEAMS = 360 };
#define CELL_M 0.05
#define STEP_M 0.04 /* of the robot, for each scan */
#define REBUILD_SHIFT_M 0.13

enum material { ABSENT, MATTE, DARK, GLASS };

struct wall {
    struct point a, b;
    enum material material;
};

struct disc {
    struct point centre;
    double radius_m;
};

struct area {
    double x0, y0, x1, y1;
};

static struct {
    struct wall walls[8];
    struct disc discs[8];
    struct point robot;
    double gap_probability; /* that a beam starts a run of dropouts */
    struct settings settings;
    struct random random;
    struct pose_graph graph;
    struct map_builder builder;
    struct doors doors;
    size_t door_count; /* in the latest `doors` message */
    struct pose door;  /* its first */
} scene;

static void on_doors(void *receiver, const struct message *message)
{
    (void)receiver;
    const struct doors_message *doors = &message->doors;
    scene.door_count = doors->x.count;
    if (doors->x.count)
        scene.door = (struct pose){doors->x.at[0], doors->y.at[0], doors->yaw.at[0]};
}

static void start(double x, double y)
{
    memset(&scene, 0, sizeof scene);
    settings_init(&scene.settings);
    scene.random = random_seeded(1, "scene");
    scene.robot = (struct point){x, y};
    LIST_ADD(&scene.graph.nodes, (struct graph_node){0});
    map_builder_init(&scene.builder, &scene.settings);
    drawn_poses_copy(&scene.builder.active.drawn_poses, &scene.graph);
}

static void stop(void)
{
    map_builder_free(&scene.builder);
    doors_free(&scene.doors);
    free(scene.graph.nodes.at);
}

static void add_room(double width_m, double height_m, enum material material)
{
    struct point corners[] = {{0, 0}, {width_m, 0}, {width_m, height_m}, {0, height_m}};
    for (int i = 0; i < 4; i++)
        scene.walls[i] = (struct wall){corners[i], corners[(i + 1) % 4], material};
}

/* A dark wall returns only when near or square on. Glass lets all other beams through. */
static double true_range_m(double angle_rad)
{
    double nearest_m = INFINITY;
    bool returns = false;
    struct pose beam = {scene.robot.x, scene.robot.y, angle_rad};
    for (const struct wall *wall = scene.walls; wall < scene.walls + 8; wall++) {
        if (wall->material == ABSENT)
            continue;
        struct point a = point_in_frame(beam, wall->a), b = point_in_frame(beam, wall->b);
        if ((a.y > 0) == (b.y > 0))
            continue;
        double range_m = a.x + (b.x - a.x) * a.y / (a.y - b.y);
        double slope = fabs((b.x - a.x) / (b.y - a.y));
        bool square_on = slope < tan(radians(3));
        if (range_m < 0 || range_m > nearest_m || (wall->material == GLASS && !square_on))
            continue;
        nearest_m = range_m;
        returns =
            wall->material != DARK || range_m < 0.7 || (slope < tan(radians(20)) && range_m < 1.8);
    }
    for (const struct disc *disc = scene.discs; disc < scene.discs + 8; disc++) {
        struct point p = point_in_frame(beam, disc->centre);
        if (p.x > 0 && fabs(p.y) < disc->radius_m && p.x < nearest_m) {
            nearest_m = p.x - sqrt(square(disc->radius_m) - square(p.y));
            returns = true;
        }
    }
    return returns && nearest_m < 3.5 ? nearest_m : 0;
}

static void look(int scans)
{
    struct deskewed_beam beams[BEAMS];
    struct deskewed_scan scan = {{beams, BEAMS}, 0.12, 3.5};
    struct map_builder *builder = &scene.builder;
    while (scans--) {
        struct pose robot = {scene.robot.x, scene.robot.y, random_between(&scene.random, 0, 0.02)};
        for (int i = 0, gap = 0; i<BEAMS; i++, gap -= gap> 0) {
            double angle_rad = radians(i - 180), range_m = true_range_m(robot.yaw + angle_rad);
            if (!gap && random_between(&scene.random, 0, 1) < scene.gap_probability)
                gap = 1 + (int)random_below(&scene.random, 9);
            double noise_m = random_between(&scene.random, -1.7, 1.7) * range_sigma_m(range_m);
            beams[i] = (struct deskewed_beam){
                {0, 0}, angle_rad, gap || range_m == 0 ? 0 : range_m + noise_m};
        }
        keyframes_add_if_due(&builder->keyframes, &scan, (struct anchored_pose){0, robot}, robot,
                             occupancy_map(builder->active.occupancy)->known_cells);
        assert_true(map_builder_insert_scan(builder, &scan, robot));
        doors_add_scan(&scene.doors, builder, &(struct trajectory){0}, robot);
        doors_publish(&scene.doors, builder, &(struct trajectory){0}, 0,
                      &(struct publisher){on_doors});
    }
}

/* Drives in a straight line. If `followed`, the first disc keeps 0.7 m from the robot. */
static void drive(double x, double y, bool followed)
{
    struct point goal = {x, y}, *person = &scene.discs[0].centre;
    while (distance(scene.robot, goal) > STEP_M) {
        scene.robot = point_towards(scene.robot, bearing(scene.robot, goal), STEP_M);
        if (followed && distance(*person, scene.robot) > 0.7)
            *person = point_towards(scene.robot, bearing(scene.robot, *person), 0.7);
        look(1);
    }
}

/* Moves the whole map along x, as a loop closure would. */
static void rebuild(void)
{
    scene.graph.nodes.at[0].pose.x += REBUILD_SHIFT_M;
    assert_true(map_builder_finish(&scene.builder, &scene.graph));
}

/* Counts the occupied cells for a `sign` of 1, the free ones for -1 and the unknown ones for 0. */
static int count(int sign, struct area area)
{
    double shift_m = scene.graph.nodes.at[0].pose.x;
    struct cell low = cell_at((struct point){area.x0 + shift_m, area.y0}, CELL_M);
    struct cell high = cell_at((struct point){area.x1 + shift_m, area.y1}, CELL_M);
    struct box box = {low.x, low.y, high.x + 1, high.y + 1};
    int cells = 0;
    FOR_EACH_CELL (c, box) {
        int log_odds = map_log_odds(occupancy_map(scene.builder.active.occupancy), c);
        assert_true(log_odds < CONTACT_LOG_ODDS);
        cells += (log_odds > 0) - (log_odds < 0) == sign;
    }
    return cells;
}

static int floor_outside(double width_m, double height_m)
{
    return count(-1, (struct area){-4, -4, width_m + 4, height_m + 4}) -
           count(-1, (struct area){-0.1, -0.1, width_m + 0.1, height_m + 0.1});
}

TEST(floor_behind_a_dark_wall_is_taken_back_when_the_wall_is_found)
{
    start(2, 2);
    add_room(4.02, 4.02, DARK);
    look(20);
    assert_true(floor_outside(4.02, 4.02) > 3000);
    const struct point lap[] = {{3.6, 2}, {3.6, 3.6}, {0.4, 3.6}, {0.4, 0.4}, {3.6, 0.4}, {3.6, 2}};
    for (size_t i = 0; i < COUNT_OF(lap); i++)
        drive(lap[i].x, lap[i].y, false);
    drive(2, 2, false);
    look(20);
    for (int pass = 0; pass < 2; pass++, rebuild()) {
        assert_int_equal(floor_outside(4.02, 4.02), 0);
        assert_int_equal(count(0, (struct area){0.1, 0.1, 3.9, 3.9}), 0);
    }
    stop();
}

TEST(runs_of_dropouts_leave_no_floor_behind_walls)
{
    start(1, 1);
    add_room(6.02, 4.02, MATTE);
    scene.gap_probability = 0.045;
    drive(5, 1, false);
    drive(5, 3, false);
    drive(1, 3, false);
    for (int pass = 0; pass < 2; pass++, rebuild())
        assert_int_equal(floor_outside(6.02, 4.02), 0);
    stop();
}

TEST(an_empty_hall_stays_free_behind_someone_who_crosses_it)
{
    start(0, 0);
    look(20);
    for (int i = 0; i < 60; i++) {
        scene.discs[0] = (struct disc){{1.6, -4.5 + 0.15 * i}, 0.2};
        look(1);
    }
    for (int pass = 0; pass < 2; pass++, rebuild()) {
        assert_int_equal(count(1, (struct area){-4, -2, 4, 2}), 0);
        assert_int_equal(count(0, (struct area){-2.2, -2.2, 2.2, 2.2}), 0);
    }
    stop();
}

/* The follower pauses in a corridor, and hides that place from then on. */
TEST(a_follower_leaves_no_trail)
{
    start(0.5, 0.5);
    add_room(9.02, 1.02, MATTE);
    drive(1.6, 0.5, false);
    scene.discs[0] = (struct disc){{0.9, 0.5}, 0.2};
    drive(4, 0.5, true);
    look(25);
    assert_true(count(1, (struct area){3, 0.2, 3.7, 0.8}) > 0);
    drive(8.5, 0.5, true);
    for (int pass = 0; pass < 2; pass++, rebuild())
        assert_int_equal(count(1, (struct area){0.2, 0.15, 8.5, 0.85}), 0);
    stop();
}

TEST(someone_who_stood_for_a_minute_is_cleared_from_close_by_with_nothing_behind)
{
    start(0, 0);
    scene.discs[0] = (struct disc){{1, 0}, 0.2};
    look(300);
    assert_true(count(1, (struct area){0.7, -0.3, 1.3, 0.3}) > 5);
    scene.discs[0].radius_m = 0;
    drive(0.2, 0, false);
    look(5);
    assert_int_equal(count(1, (struct area){0.7, -0.3, 1.3, 0.3}), 0);
    rebuild();
    assert_int_equal(count(1, (struct area){0.7, -0.3, 1.3, 0.3}), 0);
    stop();
}

TEST(a_door_is_drawn_when_it_shuts_and_cleared_when_it_opens)
{
    const struct area doorway = {0.7, -0.3, 0.95, 0.3};
    start(0, 0);
    scene.walls[0] = (struct wall){{0.82, -3}, {0.82, -0.45}, MATTE};
    scene.walls[1] = (struct wall){{0.82, 3}, {0.82, 0.45}, MATTE};
    look(30);
    scene.walls[2] = (struct wall){{0.82, -0.45}, {0.82, 0.45}, MATTE};
    look(2);
    assert_true(count(1, doorway) >= 12);
    look(300);
    scene.walls[2].material = ABSENT;
    look(3);
    /* From this far, only the part that is square on would have returned if it were dark. */
    assert_int_equal(count(1, (struct area){0.7, -0.1, 0.95, 0.1}), 0);
    drive(0.4, 0, false);
    look(3);
    assert_int_equal(count(0, (struct area){1, -0.3, 3, 0.3}), 0);
    for (int pass = 0; pass < 2; pass++, rebuild())
        assert_int_equal(count(1, doorway), 0);
    stop();
}

TEST(someone_in_a_doorway_does_not_hide_the_floor_behind)
{
    start(0, 0);
    scene.walls[0] = (struct wall){{2.02, -3}, {2.02, -0.35}, MATTE};
    scene.walls[1] = (struct wall){{2.02, 3}, {2.02, 0.35}, MATTE};
    look(20);
    scene.discs[0] = (struct disc){{2.1, 0}, 0.25};
    look(20);
    for (int pass = 0; pass < 3; pass++, rebuild()) {
        assert_true(count(1, (struct area){1.8, -0.2, 2, 0.2}) > 5);
        assert_int_equal(count(0, (struct area){2.4, -0.15, 3.2, 0.15}), 0);
    }
    stop();
}

TEST(thin_legs_stay_until_they_are_seen_to_be_gone)
{
    start(0.5, 0.5);
    add_room(5.02, 4.02, MATTE);
    scene.gap_probability = 0.045;
    for (int i = 0; i < 8; i++)
        scene.discs[i] = (struct disc){{1.5 + 0.413 * (i % 4), i < 4 ? 1.2 : 1.63}, 0.01};
    drive(4.5, 0.5, false);
    drive(4.5, 3.6, false);
    look(100);
    for (int pass = 0; pass < 3; pass++) {
        for (int i = 0; i < 8; i++) {
            struct point p = scene.discs[i].centre;
            assert_true(count(1, (struct area){p.x - 0.06, p.y - 0.06, p.x + 0.06, p.y + 0.06}));
        }
        if (pass < 2)
            rebuild();
    }
    stop();
    start(0, 0);
    scene.discs[0] = (struct disc){{0.51, 0.02}, 0.01};
    look(30);
    assert_true(count(1, (struct area){-1, -1, 1, 1}) > 0);
    scene.discs[0].radius_m = 0;
    look(4);
    assert_int_equal(count(1, (struct area){-1, -1, 1, 1}), 0);
    stop();
}

TEST(glass_stays_where_it_has_returned)
{
    start(0.5, 1.2);
    add_room(5.02, 3.52, MATTE);
    scene.walls[4] = (struct wall){{0, 2.02}, {5.02, 2.02}, GLASS};
    scene.gap_probability = 0.02;
    drive(4.5, 1.2, false);
    look(50);
    for (int pass = 0; pass < 2; pass++, rebuild())
        for (int i = 0; i < 35; i++)
            assert_true(count(1, (struct area){0.7 + 0.1 * i, 1.95, 0.8 + 0.1 * i, 2.1}) > 0);
    stop();
}

/* The room's lower wall has a door from x = 3 to 3.8 m, with nothing in range behind it. The robot
 * sees it from 2.7 m, at an angle of incidence of 65 degrees, and loses a fifth of its readings. */
static struct wall *start_near_a_door(enum material material)
{
    start(0.95, 1.15);
    scene.gap_probability = 0.05;
    add_room(5, 3, MATTE);
    scene.walls[0].b.x = 3;
    scene.walls[4] = (struct wall){{3.8, 0}, {5, 0}, MATTE};
    scene.walls[5] = (struct wall){{3, 0}, {3.8, 0}, material};
    return &scene.walls[5];
}

TEST(a_door_is_found_whether_it_was_first_open_or_first_shut)
{
    for (int first_open = 0; first_open <= 1; first_open++) {
        struct wall *door = start_near_a_door(first_open ? ABSENT : MATTE);
        look(40);
        assert_int_equal(scene.door_count, 0);
        door->material = first_open ? MATTE : ABSENT;
        look(40);
        assert_true(scene.door_count >= 1);
        assert_near(distance(position(scene.door), (struct point){3.4, 0}), 0, 0.3);
        assert_near(scene.door.yaw, -PI / 2, 0.2);
        stop();
    }
}

TEST(a_door_is_forgotten_once_the_map_shows_it_open)
{
    struct wall *door = start_near_a_door(MATTE);
    look(40);
    door->material = ABSENT;
    look(40);
    drive(3.4, 0.6, false);
    look(20);
    assert_int_equal(scene.door_count, 0);
    stop();
}

TEST(lost_readings_and_dark_panels_are_no_doors)
{
    for (enum material material = MATTE; material <= GLASS; material++) {
        start_near_a_door(material);
        look(200);
        assert_int_equal(scene.door_count, 0);
        drive(3.4, 0.5, false);
        drive(3.4, 1.6, false);
        drive(0.95, 1.15, false);
        assert_int_equal(scene.door_count, 0);
        stop();
    }
}

RUN_TESTS(
    cmocka_unit_test(a_door_is_found_whether_it_was_first_open_or_first_shut),
    cmocka_unit_test(a_door_is_forgotten_once_the_map_shows_it_open),
    cmocka_unit_test(lost_readings_and_dark_panels_are_no_doors),
    cmocka_unit_test(floor_behind_a_dark_wall_is_taken_back_when_the_wall_is_found),
    cmocka_unit_test(runs_of_dropouts_leave_no_floor_behind_walls),
    cmocka_unit_test(an_empty_hall_stays_free_behind_someone_who_crosses_it),
    cmocka_unit_test(a_follower_leaves_no_trail),
    cmocka_unit_test(someone_who_stood_for_a_minute_is_cleared_from_close_by_with_nothing_behind),
    cmocka_unit_test(a_door_is_drawn_when_it_shuts_and_cleared_when_it_opens),
    cmocka_unit_test(someone_in_a_doorway_does_not_hide_the_floor_behind),
    cmocka_unit_test(thin_legs_stay_until_they_are_seen_to_be_gone),
    cmocka_unit_test(glass_stays_where_it_has_returned))
