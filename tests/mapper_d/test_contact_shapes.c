/* The shapes that are inferred from contacts, and how they follow the map. */
#include "mapper_d/grid/contact_layer.h"
#include "mapper_d/grid/drawn_poses.h"
#include "tests/support/unit.h"

#define CELL_M 0.05
#define RADIUS_M 0.1

static struct {
    struct settings settings;
    struct map_builder builder;
    struct contact_shapes contacts;
    struct points track, bases, outline;
} scene;

static void start(void)
{
    memset(&scene, 0, sizeof scene);
    settings_init(&scene.settings);
    map_builder_init(&scene.builder, &scene.settings);
    occupancy_reserve(scene.builder.active.occupancy, box_around((struct cell){0, 0}, 80));
}

static void stop(void)
{
    map_builder_free(&scene.builder);
    free(scene.contacts.at);
    free(scene.track.at);
    free(scene.bases.at);
    free(scene.outline.at);
}

static void add_obstacle(struct box box)
{
    FOR_EACH_CELL (c, box)
        grid_cells_set(occupancy_cells(scene.builder.active.occupancy), c, 50);
}

/* A contact with the line x = 1, by a robot with this heading. */
static void touch(double y, double yaw)
{
    LIST_ADD(&scene.contacts, (struct contact_shape){{1 - RADIUS_M, y, yaw}});
}

static void infer(void)
{
    struct contact_scene seen = {occupancy_map(scene.builder.active.occupancy), &scene.track,
                                 RADIUS_M};
    contact_shapes_infer(&scene.contacts, &seen, &scene.bases, &scene.outline);
}

static bool is_drawn(const struct points *points, double x, double y)
{
    for (size_t i = 0; i < points->count; i++)
        if (distance(points->at[i], (struct point){x, y}) < CELL_M)
            return true;
    return false;
}

TEST(three_contacts_in_a_row_are_one_wall_whatever_their_headings)
{
    start();
    touch(0, 0.6);
    touch(1.4, -0.5);
    touch(0.7, 0);
    infer();
    for (int i = 0; i <= 14; i++)
        assert_true(is_drawn(&scene.outline, 1, 0.1 * i));
    assert_false(is_drawn(&scene.outline, 1, 1.6));
    assert_near(scene.contacts.at[0].normal_rad, 0, 0.01);
    assert_near(scene.contacts.at[0].wall_length_m, 1.4, 0.01);
    stop();
}

TEST(a_gap_that_may_be_a_door_stays_open)
{
    start();
    touch(0, 0);
    touch(0.5, 0);
    touch(1.7, 0);
    infer();
    assert_true(is_drawn(&scene.outline, 1, 0.25));
    assert_false(is_drawn(&scene.outline, 1, 1.1));
    stop();
}

TEST(two_contacts_are_joined_only_between_two_walls)
{
    /* The gaps beside the contacts, in cells: the robot cannot pass the first, and can the others.
     */
    static const int gaps[] = {6, 11, 100};
    for (size_t k = 0; k < COUNT_OF(gaps); k++) {
        start();
        if (gaps[k] < 100) {
            add_obstacle((struct box){20, -30, 21, -gaps[k]});
            add_obstacle((struct box){20, 12 + gaps[k], 21, 40});
        }
        touch(0, 0);
        touch(0.6, 0);
        infer();
        assert_true(is_drawn(&scene.outline, 1, 0));
        for (int i = -1; i <= 1; i++)
            assert_int_equal(is_drawn(&scene.outline, 1, 0.3 + 0.5 * i), k == 0);
        stop();
    }
}

TEST(a_contact_near_a_post_is_its_base)
{
    start();
    add_obstacle((struct box){26, 0, 27, 1});
    touch(0.025, 0.3);
    infer();
    assert_near(scene.contacts.at[0].base_radius_m, 0.325, 0.01);
    assert_true(is_drawn(&scene.bases, 1.6, 0) && is_drawn(&scene.bases, 1.3, 0.3));
    assert_false(is_drawn(&scene.bases, 1.75, 0));
    assert_int_equal(scene.outline.count, 0);
    stop();
}

TEST(nothing_is_drawn_across_the_track)
{
    start();
    for (int i = 0; i < 3; i++)
        touch(0.8 * i, 0);
    add_obstacle((struct box){26, 70, 27, 71});
    touch(3.525, 0);
    for (int i = 0; i < 40; i++) {
        LIST_ADD(&scene.track, (struct point){CELL_M * i, 0.4});
        LIST_ADD(&scene.track, (struct point){CELL_M * i, 3.78});
    }
    infer();
    assert_false(is_drawn(&scene.outline, 1, 0.4));
    assert_true(is_drawn(&scene.outline, 1, 1.2));
    assert_false(is_drawn(&scene.bases, 1.325, 3.78));
    assert_true(is_drawn(&scene.bases, 1.325, 3.27));
    stop();
}

static void receive(void *map, const struct message *message)
{
    if (message->topic == TOPIC_MAP)
        assert_true(map_apply(map, message, NULL));
}

TEST(a_contact_moves_with_a_rebuild)
{
    start();
    struct pose_graph graph = {0};
    struct contact_layer layer = {0};
    struct trajectory trajectory = {0};
    struct map map = {0};
    struct publisher out = {receive, &map, "test"};
    LIST_ADD(&graph.nodes, (struct graph_node){0});
    drawn_poses_copy(&scene.builder.active.drawn_poses, &graph);
    struct pose robot = {1.025 - scene.settings.robot.radius_m, 0.025, 0};
    assert_true(contact_layer_add(&layer, (struct anchored_pose){0, robot}));
    for (int shift = 0; shift <= 4; shift += 4) {
        graph.nodes.at[0].pose.x = shift * CELL_M;
        assert_int_equal(map_builder_finish(&scene.builder, &graph), shift > 0);
        occupancy_reserve(scene.builder.active.occupancy, box_around((struct cell){20, 0}, 8));
        grid_cells_set(occupancy_cells(scene.builder.active.occupancy), (struct cell){20, 1}, -50);
        contact_layer_publish(&layer, &scene.builder, &trajectory, true, 0, &out);
        assert_int_equal(map_log_odds(&map, (struct cell){20 + shift, 0}), CONTACT_LOG_ODDS);
        assert_int_equal(map_log_odds(&map, (struct cell){24 - shift, 0}), 0);
    }
    map_free(&map);
    contact_layer_free(&layer);
    free(graph.nodes.at);
    stop();
}

RUN_TESTS(cmocka_unit_test(three_contacts_in_a_row_are_one_wall_whatever_their_headings),
          cmocka_unit_test(a_gap_that_may_be_a_door_stays_open),
          cmocka_unit_test(two_contacts_are_joined_only_between_two_walls),
          cmocka_unit_test(a_contact_near_a_post_is_its_base),
          cmocka_unit_test(nothing_is_drawn_across_the_track),
          cmocka_unit_test(a_contact_moves_with_a_rebuild))
