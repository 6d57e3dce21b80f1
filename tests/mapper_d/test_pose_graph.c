#include "mapper_d/backend/graph_optimizer.h"
#include "mapper_d/backend/relative_covariance.h"
#include "mapper_d/backend/trajectory.h"
#include "mapper_d/frontend/correlative_scan_matcher.h"
#include "tests/support/unit.h"

enum { SIDES = 24 };
#define TURN_ERROR 0.03

static struct pose true_pose(size_t node)
{
    return pose_after_arc((struct pose){3, 4, 1}, (double)node, 2 * PI * (double)node / SIDES);
}

/* A circle by odometry that turns too little. */
static void drive_circle(struct graph *graph)
{
    struct stride stride = {pose_relative(true_pose(0), true_pose(1)), 0};
    stride.motion.yaw /= 1 + TURN_ERROR;
    graph_init(graph, true_pose(0));
    for (size_t i = 1; i <= SIDES; i++) {
        graph_add_node(graph, pose_compose(graph->nodes.at[i - 1].pose, stride.motion));
        LIST_ADD(&graph->edges, (struct edge){i - 1, i, stride.motion,
                                              matrix_inverse(matrix_of_errors(0.01, 0.003)),
                                              odometry_sensitivity(stride)});
    }
}

static void add_match(struct graph *graph, size_t from, size_t to, double off_m)
{
    struct pose measured = pose_relative(true_pose(from), true_pose(to));
    measured.x += off_m;
    LIST_ADD(&graph->edges,
             (struct edge){from, to, measured, matrix_inverse(matrix_of_errors(0.005, 0.002)),
                           .fallible = true});
}

static void assert_true_after_relaxing(struct graph *graph, size_t first_trusted)
{
    for (int i = 0; i < 8; i++)
        graph_relax(graph, 1, first_trusted);
    assert_near(graph->nodes.at[0].pose.x, true_pose(0).x, 0);
    for (size_t i = 0; i <= SIDES; i++)
        assert_near(distance(position(graph->nodes.at[i].pose), position(true_pose(i))), 0, 0.02);
}

TEST(a_loop_mends_the_poses_and_calibrates_odometry_and_a_false_match_does_not_undo_it)
{
    struct graph graph;
    drive_circle(&graph);
    add_match(&graph, 0, SIDES, 0);
    assert_true_after_relaxing(&graph, 0);
    assert_near(graph.calibration.value.y, TURN_ERROR, 0.001);
    add_match(&graph, 3, 15, 4);
    assert_true_after_relaxing(&graph, TRUST_NONE);
    graph_free(&graph);
}

TEST(doubt_grows_along_the_way_and_a_loop_ends_it)
{
    struct graph graph;
    drive_circle(&graph);
    struct doubt *open = doubts_about(&graph, SIDES);
    for (size_t i = 0; i < SIDES; i++)
        assert_true(open[i].place > open[i + 1].place);
    assert_true(open[0].heading >= SIDES * square(0.003));
    add_match(&graph, 0, SIDES, 0);
    struct doubt *closed = doubts_about(&graph, SIDES);
    assert_near(closed[0].place, 2 * square(0.005), 1e-8);
    free(open);
    free(closed);
    graph_free(&graph);
}

/* So a look-alike one row along is unlikely even where the search's window reaches it. */
TEST(a_sideways_drift_is_likely_only_together_with_a_turn)
{
    enum { LEGS = 100 };
    struct graph graph;
    graph_init(&graph, (struct pose){0, 0, PI / 2});
    for (size_t i = 1; i <= LEGS; i++) {
        graph_add_node(&graph, (struct pose){0, (double)i, PI / 2});
        LIST_ADD(
            &graph.edges,
            (struct edge){i - 1, i, {1, 0, 0}, matrix_inverse(matrix_of_errors(0.005, 0.002))});
    }
    struct doubt *doubts = doubts_about(&graph, LEGS);
    struct matrix covariance = doubt_in_full(&graph, doubts, LEGS, 0);
    struct matrix information = matrix_inverse(covariance);
    double aside_m = 3 * sqrt(doubts[0].place);
    assert_near(covariance.at[0][0] + covariance.at[1][1], doubts[0].place, 1e-6);
    assert_true(matrix_form(information, (struct pose){-aside_m, 0, 1.5 * aside_m / LEGS}) < 10);
    assert_true(matrix_form(information, (struct pose){-aside_m, 0, 0}) > 30);
    free(doubts);
    graph_free(&graph);
}

/* Faces to its left. */
static void add_wall(struct facets *facets, struct point from, double angle, double length_m)
{
    for (int i = 0; i < length_m * 10; i++) {
        struct point p = point_towards(from, angle, (i + 0.5) / 10);
        LIST_ADD(facets, (struct facet){(float)p.x, (float)p.y, (float)-sin(angle),
                                        (float)cos(angle), 1e-4F});
    }
}

static void add_room(struct facets *facets, double x)
{
    add_wall(facets, (struct point){x - 1, -1}, 0, 2);
    add_wall(facets, (struct point){x + 1, -1}, PI / 2, 3);
    add_wall(facets, (struct point){x - 1, 2}, -PI / 2, 3);
}

TEST(the_search_finds_a_room_from_afar_but_owns_up_to_a_look_alike)
{
    struct facets room = {0};
    struct surface *surface = xcalloc(1, sizeof *surface);
    add_room(&room, 0);
    struct window window = {{1.2, -0.9, 0.3}, 2, 0.5};
    surface_add(surface, &room, (struct pose){0, 0, 0});
    struct finding found = search_window(surface, &room, window);
    assert_near(hypot(found.fit.pose.x, found.fit.pose.y) + fabs(found.fit.pose.yaw), 0, 0.002);
    assert_true(found.rivalry < 0.85);
    surface_add(surface, &room, (struct pose){2.2, 0, 0});
    assert_true(search_window(surface, &room, window).rivalry > 0.9);
    surface_free(surface);
    free(surface);
    free(room.at);
}

static void count_poses(void *next_seq, const struct message *message)
{
    assert_int_equal(message->trajectory.first_seq, *(int64_t *)next_seq);
    assert_int_equal(message->trajectory.stamps_ns.at[0], message->trajectory.first_seq);
    *(int64_t *)next_seq += (int64_t)message->trajectory.x.count;
}

TEST(a_full_trail_corrects_its_oldest_poses_and_forgets_them)
{
    struct graph graph;
    struct trail trail = {0};
    int64_t next_seq = 1, poses = TRAIL_MAX_STEPS + 5000;
    struct publisher out = {count_poses, &next_seq};
    graph_init(&graph, true_pose(0));
    for (int64_t seq = 1; seq <= poses; seq++)
        trail_add(&trail, seq, (struct anchored){0}, &graph, &out);
    assert_true(trail.steps.capacity <= TRAIL_MAX_STEPS);
    trail_publish(&trail, &graph, 0, &out);
    assert_int_equal(next_seq, poses + 1);
    free(trail.steps.at);
    graph_free(&graph);
}

RUN_TESTS(cmocka_unit_test(a_sideways_drift_is_likely_only_together_with_a_turn),
          cmocka_unit_test(
              a_loop_mends_the_poses_and_calibrates_odometry_and_a_false_match_does_not_undo_it),
          cmocka_unit_test(doubt_grows_along_the_way_and_a_loop_ends_it),
          cmocka_unit_test(the_search_finds_a_room_from_afar_but_owns_up_to_a_look_alike),
          cmocka_unit_test(a_full_trail_corrects_its_oldest_poses_and_forgets_them))
